import { charsetOf } from '../mime.js';
import { rewriteHtml, type StartTag } from '../../../../web/rewrite/html.js';

/** The name of an encoding that this browser knows. */
function known(label: string | undefined): string | undefined {
  try {
    return label ? new TextDecoder(label).encoding : undefined;
  } catch {
    return undefined;
  }
}

function fromMark([a, b, c]: Uint8Array): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  return a === 0xff && b === 0xfe ? 'utf-16le' : a === 0xfe && b === 0xff ? 'utf-16be' : undefined;
}

/** What a byte order mark or the content type says. */
export function declaredEncoding(bytes: Uint8Array, contentType: string): string | undefined {
  return fromMark(bytes) ?? known(charsetOf(contentType));
}

export function metaEncoding(bytes: Uint8Array): string | undefined {
  let found: string | undefined;
  const startTag = (tag: StartTag): void => {
    if (tag.name !== 'meta') return;
    const isContentType = tag.get('http-equiv')?.toLowerCase() === 'content-type';
    found ??= known(tag.get('charset') ?? (isContentType ? charsetOf(tag.get('content') ?? '') : undefined));
  };
  rewriteHtml(new TextDecoder('latin1').decode(bytes.subarray(0, 8192)), { startTag });
  // A declaration that could be read as ASCII is not in UTF-16.
  return found?.startsWith('utf-16') ? 'utf-8' : found;
}

export function guessEncoding(bytes: Uint8Array): string {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: true });
    return 'utf-8';
  } catch {
    return 'windows-1252';
  }
}

/** Decodes a script or a style sheet. `fallbacks` are labels, in order of preference. */
export function decodeText(
  bytes: Uint8Array,
  contentType: string,
  ...fallbacks: (string | undefined)[]
): string {
  return new TextDecoder(declaredEncoding(bytes, contentType) ?? fallbacks.map(known).find(Boolean)).decode(
    bytes,
  );
}

/** Browsers have no encoder but for UTF-8, so this turns the decoder around. A form needs it. */
export function encoderFor(label: string): (text: string) => Uint8Array<ArrayBuffer> {
  const encoding = known(label) ?? 'utf-8';
  if (encoding.startsWith('utf-')) return (text) => new TextEncoder().encode(text);
  const decoder = new TextDecoder(encoding);
  const table = new Map<string, number[]>();
  const learn = (...bytes: number[]): boolean => {
    const char = decoder.decode(Uint8Array.from(bytes));
    const isOne = [...char].length === 1 && char !== '\ufffd';
    if (isOne && !table.has(char)) table.set(char, bytes);
    return isOne;
  };
  for (let lead = 0; lead < 256; lead++) {
    if (!learn(lead)) for (let trail = 0x40; trail < 0xff; trail++) learn(lead, trail);
  }
  const escape = (char: string): number[] => [...new TextEncoder().encode(`&#${char.codePointAt(0)};`)];
  return (text) => Uint8Array.from([...text].flatMap((char) => table.get(char) ?? escape(char)));
}
