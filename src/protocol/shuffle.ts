// The session engine's URLs: `<basePath><id>[*window][!flags…]/<destination>`, where the destination may be
// shuffled. Both formats are Rammerhead's, so that its clients can make and read them.

export const SHUFFLE_ALPHABET = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz~-';
const MARK = '_rhs';
const SIZE = SHUFFLE_ALPHABET.length;
// A percent escape is matched whole, so that it stays as it is.
const UNIT = /%[^]{2}|[0-9A-Za-z~-]/g;

export function isSessionId(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text);
}

export function isShuffled(text: string): boolean {
  return text.startsWith(MARK);
}

/** A dictionary is the alphabet in another order. */
export function isDictionary(text: string): boolean {
  return text.length === SIZE && [...SHUFFLE_ALPHABET].every((char) => text.includes(char));
}

function substitute(text: string, from: string, to: string, step: 1 | -1): string {
  return text.replace(UNIT, (unit, position: number) =>
    unit.length > 1 ? unit : to.charAt((from.indexOf(unit) + SIZE + step * (position % SIZE)) % SIZE),
  );
}

export function shuffle(text: string, dictionary: string): string {
  return isShuffled(text) ? text : MARK + substitute(text, SHUFFLE_ALPHABET, dictionary, 1);
}

/** Text that is not shuffled comes back as it is. */
export function unshuffle(text: string, dictionary: string): string {
  return isShuffled(text) ? substitute(text.slice(MARK.length), dictionary, SHUFFLE_ALPHABET, -1) : text;
}

export interface SessionUrl {
  /** The origin, if one was given, and the base path with its last slash. */
  root: string;
  id: string;
  /** The whole path segment: the id, and what the rewriter noted about the request. */
  descriptor: string;
  /** The destination, which may be shuffled, without its fragment. */
  target: string;
  /** With its `#`. It is never shuffled, since the browser has to find the element that it names. */
  fragment: string;
}

const ORIGIN = /^[a-z]+:\/\/[^/?#]+|/;
const ANY_BASE_PATH = /^\/(?:[^/?#]+\/)*?(?=[0-9a-f]{32}(?:[!*][^/?#]*)?\/)/;
const FROM_THE_ID = /^(([0-9a-f]{32})(?:[!*][^/?#]*)?)\/([^#]*)(#[^]*)?$/;

/** Takes a proxied URL or its path apart. Without `basePath`, the first segment that can be an id is taken for it. */
export function parseSessionUrl(url: string, basePath?: string): SessionUrl | undefined {
  const origin = ORIGIN.exec(url)![0];
  basePath ??= ANY_BASE_PATH.exec(url.slice(origin.length))?.[0];
  if (!basePath || !url.startsWith(basePath, origin.length)) return undefined;
  const root = origin + basePath;
  const [, descriptor, id = '', target = '', fragment = ''] = FROM_THE_ID.exec(url.slice(root.length)) ?? [];
  if (!descriptor) return undefined;
  // A reverse proxy may have merged the scheme's slashes, which would shift every shuffled letter after them.
  return { root, id, descriptor, target: target.replace(/^([\w~-]+:\/)(?!\/)/, '$1/'), fragment };
}

/** The destination that a proxied URL stands for. It stays shuffled if there is no dictionary. */
export function destinationOf({ target, fragment }: SessionUrl, dictionary: string | null): string {
  return (dictionary ? unshuffle(target, dictionary) : target) + fragment;
}

/** `prefix` is the root and the descriptor, and `destination` an absolute URL. */
export function formatSessionUrl(prefix: string, destination: string, dictionary: string | null): string {
  if (!dictionary || !/^https?:/i.test(destination)) return `${prefix}/${destination}`;
  let href: string;
  try {
    href = new URL(destination).href;
  } catch {
    return `${prefix}/${destination}`;
  }
  // Whatever a browser would escape must be escaped first, or the letters after it would shift.
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)([^#]*)([^]*)$/.exec(href) ?? [];
  return `${prefix}/${shuffle(path.replace(/[|^]/g, encodeURIComponent) + query, dictionary)}${fragment}`;
}
