// The browser takes every request in a session for one to our own origin. So a proxied URL notes, after the id, what
// the server needs to make the request as the browser would have: `<id>[*window][!flags][!~notes]`.
import { formatSessionUrl } from './shuffle.js';

export type Credentials = 'omit' | 'same-origin' | 'include';

/** Each is left out where it would say nothing new, so that most URLs have none. */
export interface Notes {
  /** The origin that asks, if it is not the URL's own. */
  from?: string;
  /** The origins of the frames above whoever asks, or above the frame that navigates. The outermost is last. */
  above?: string[];
  /** The origins that redirected here. */
  via?: string[];
  policy?: string;
  /** Stands for the Referer header, after a redirect that shortened it. */
  referrer?: string;
  credentials?: Credentials;
  /** Of a script or a style sheet that names none itself. */
  charset?: string;
}

export interface Descriptor {
  /** `classic` or `module` for a worker's script, or the ticket of a download. */
  window?: string;
  /**
   * hammerhead's `i` a frame, `f` a form, `s` a script, `a` a fetch or XHR, `w` a WebSocket and `e` anything not to
   * be rewritten. Ours: `b` a wrapped body, `d` a download to be named, `k` cookies, `l` a login.
   */
  flags: string;
  notes: Notes;
}

const MAX_ORIGINS = 24;
/** By hammerhead's numbers. */
const CREDENTIALS: Credentials[] = ['include', 'same-origin', 'omit'];

/** As text that no reverse proxy decodes or merges, and that fits in a cookie. Strings must be byte strings. */
export function pack(value: unknown): string {
  return btoa(JSON.stringify(value)).replace(/[+/=]/g, (char) =>
    char === '+' ? '-' : char === '/' ? '_' : '',
  );
}

/** Undefined for what `pack` did not make. */
export function unpack(text: string): unknown {
  try {
    return JSON.parse(atob(text.replaceAll('-', '+').replaceAll('_', '/')));
  } catch {
    return undefined;
  }
}

const isText = (value: unknown): value is string => typeof value === 'string' && !/[^ -~]/.test(value);

function isOrigin(value: unknown): boolean {
  if (value === 'null') return true;
  return isText(value) && value.startsWith('http') && URL.canParse(value) && new URL(value).origin === value;
}

export function isOrigins(value: unknown): value is string[] {
  return Array.isArray(value) && value.length <= MAX_ORIGINS && value.every(isOrigin);
}

const CHECKS = new Map<string, (value: unknown) => boolean>(
  Object.entries({
    from: isOrigin,
    above: isOrigins,
    via: (value: unknown) => isOrigins(value) && !value.includes('null'),
    policy: isText,
    referrer: isText,
    credentials: (value: unknown) => CREDENTIALS.includes(value as Credentials),
    charset: isText,
  }),
);

/** Rammerhead's clients write `!a!<credentials>!<origin>` and `!w!<origin>`, with `s*` for `https://`. */
function rammerheadNotes(flags: string, fields: string[]): Notes {
  const credentials = flags.includes('a') ? CREDENTIALS[parseInt(fields.shift() ?? '')] : undefined;
  const host = /[aiw]/.test(flags) && fields[0] && decodeURIComponent(fields[0]);
  const from = host && new URL(host.replace(/^(s\*)?/, (secure) => (secure ? 'https://' : 'http://'))).origin;
  return { ...(credentials && { credentials }), ...(from && { from }) };
}

/** Reads the path segment that begins with the id. Undefined if it is damaged. */
export function parseDescriptor(descriptor: string): Descriptor | undefined {
  const [head = '', packed] = descriptor.split('!~', 2);
  const [start = '', flags = '', ...fields] = head.split('!');
  try {
    const notes = (packed === undefined ? rammerheadNotes(flags, fields) : unpack(packed)) as Notes;
    const isValid =
      typeof notes === 'object' && Object.entries(notes).every(([name, value]) => CHECKS.get(name)?.(value));
    return isValid ? { window: start.split('*')[1], flags, notes } : undefined;
  } catch {
    return undefined;
  }
}

/** What follows the id. */
export function formatSuffix({ window, flags, notes }: Descriptor): string {
  const noted = Object.values(notes).some((value) => value !== undefined) ? `!~${pack(notes)}` : '';
  return (window ? `*${window}` : '') + (flags && `!${flags}`) + noted;
}

/** Where a session's URLs lead. */
export interface SessionRoot {
  id: string;
  basePath: string;
  origin: string;
  /** Our other origin, for other sites' frames. The same as `origin` when there is one port. */
  crossOrigin: string;
  dictionary: string | null;
}

/** The document or the worker that a URL is written for. */
export interface LinkContext extends SessionRoot {
  /** Its origin as the site knows it. */
  initiator: string;
  ancestors: string[];
  policy?: string;
  /** Undefined for UTF-8. */
  charset?: string;
}

/** How a URL will be used. */
export interface Use extends Pick<Notes, 'policy' | 'credentials' | 'charset'> {
  flags?: string;
  window?: string;
  /** Makes it a navigation, of a window that has these ancestors. */
  above?: string[];
  /** The browser will add text of its own, so it cannot be shuffled. */
  plain?: boolean;
}

/** A module has to have one URL wherever it is imported, or it would run twice. */
export const MODULE: Use = { flags: 's', policy: '' };

/** The ancestors of a frame in this document. */
export function childAncestors({
  initiator,
  ancestors,
}: Pick<LinkContext, 'initiator' | 'ancestors'>): string[] {
  return [initiator, ...ancestors.slice(1 - MAX_ORIGINS)];
}

/** A frame shares its parent's port only if it shares its origin. `known` is a site's origin that has `root.origin`. */
export function frameOrigin(root: SessionRoot, known: string, url: URL, [parent]: string[] = []): string {
  return parent && (parent === known) !== (parent === url.origin) ? root.crossOrigin : root.origin;
}

export function proxyUrl(context: LinkContext, url: URL, use: Use = {}): string {
  const { initiator, ancestors } = context;
  const isFrame = Boolean(use.above?.length);
  const isEmbedded = !use.above && ancestors.some((origin) => origin !== initiator);
  const suffix = formatSuffix({
    window: use.window,
    flags: (isFrame ? 'i' : '') + (use.flags ?? ''),
    notes: {
      from: url.origin === initiator ? undefined : initiator,
      above: isFrame ? use.above : isEmbedded ? ancestors : undefined,
      policy: (use.policy ?? context.policy) || undefined,
      credentials: use.credentials,
      charset: use.charset,
    },
  });
  const root = frameOrigin(context, initiator, url, use.above) + context.basePath;
  return formatSessionUrl(root + context.id + suffix, url.href, use.plain ? null : context.dictionary);
}
