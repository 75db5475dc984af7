// Encoding, and how HTML and CSS choose one. `encode.ts` goes the other way.
import { isomorphicDecode } from './bytes.js';
import { charsetOf } from './mime.js';

/** HTML asks for 1024. Chromium goes on to the end of the head, and pages rely on it. */
export const PRESCAN_BYTES = 16_384;

/** What the prescan steps over whole, or a tag with its attributes. */
const MARKUP =
  /<!--.*?(?:-->|$)|<(script|style|title|textarea)\b.*?(?:<\/\1|$)|<([a-z][^\s/>]*)((?:"[^"]*"|'[^']*'|[^>"'])*)/gis;
const ATTRIBUTE = /([^\s/=]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*))/g;

/** Encoding's "get an encoding": the name for a label, if it is one. */
export function getEncoding(label: string | null | undefined): string | undefined {
  try {
    return label ? new TextDecoder(label).encoding : undefined;
  } catch {
    return undefined;
  }
}

function bomEncoding([a, b, c]: Uint8Array): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  return a === 0xff && b === 0xfe ? 'utf-16le' : a === 0xfe && b === 0xff ? 'utf-16be' : undefined;
}

/** What a byte order mark or the content type says. */
export function declaredEncoding(bytes: Uint8Array, contentType: string): string | undefined {
  return bomEncoding(bytes) ?? getEncoding(charsetOf(contentType));
}

/** A declaration that could be read as ASCII is not in UTF-16. */
function fromText(label: string | undefined): string | undefined {
  return getEncoding(label?.replace(/^x-user-defined$/i, 'windows-1252'))?.replace(/^utf-16.*/, 'utf-8');
}

/** HTML's "prescan a byte stream": what a `<meta>` or an XML declaration says. */
export function metaEncoding(bytes: Uint8Array): string | undefined {
  const start = isomorphicDecode(bytes.subarray(0, PRESCAN_BYTES));
  for (const { 2: tag = '', 3: rest = '', index } of start.matchAll(MARKUP)) {
    if (index > 1024 && /^body$/i.test(tag)) break;
    if (tag.toLowerCase() !== 'meta') continue;
    const pairs = [...rest.matchAll(ATTRIBUTE)].map(([, name = '', ...value]) => [
      name.toLowerCase(),
      value.join(''),
    ]);
    const {
      charset,
      content = '',
      'http-equiv': pragma = '',
    } = Object.fromEntries(pairs.reverse()) as Record<string, string>;
    const found = fromText(charset ?? (/^content-type$/i.test(pragma) ? charsetOf(content) : undefined));
    if (found) return found;
  }
  return fromText(/^<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1]);
}

/** For a page that names none. Chromium guesses among more encodings than these two. */
export function guessEncoding(bytes: Uint8Array): string {
  if (bytes.every((byte) => byte < 0x80)) return 'windows-1252';
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: true });
    return 'utf-8';
  } catch {
    return 'windows-1252';
  }
}

/** `parent` is the encoding of a same-origin page around the frame. `bytes` may be only the start. */
export function htmlEncoding(bytes: Uint8Array, contentType: string, parent?: string): string {
  return (
    declaredEncoding(bytes, contentType) ?? metaEncoding(bytes) ?? fromText(parent) ?? guessEncoding(bytes)
  );
}

/** `fallback` is the element's `charset`, or else the page's encoding. Modules and workers are always UTF-8. */
export function scriptEncoding(bytes: Uint8Array, contentType: string, fallback?: string): string {
  return declaredEncoding(bytes, contentType) ?? getEncoding(fallback) ?? 'utf-8';
}

/** `fallback` is the encoding of the page or sheet that refers to it. */
export function styleEncoding(bytes: Uint8Array, contentType: string, fallback?: string): string {
  const rule = /^@charset "([^"]*)";/.exec(isomorphicDecode(bytes.subarray(0, 1024)))?.[1];
  return declaredEncoding(bytes, contentType) ?? fromText(rule) ?? getEncoding(fallback) ?? 'utf-8';
}

/** Whether UTF-8 gives the same text, as it does for ASCII in most encodings. */
export function readsAsUtf8(bytes: Uint8Array, encoding: string): boolean {
  if (/^(utf-|iso-2022)/.test(encoding)) return encoding === 'utf-8';
  for (let at = 0; at < bytes.length; at++) if (bytes[at]! > 127) return false;
  return true;
}

export function decode(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding);
  // Unless it streams, Node 20 reads windows-1252 as Latin-1.
  return encoding === 'utf-8'
    ? decoder.decode(bytes)
    : decoder.decode(bytes, { stream: true }) + decoder.decode();
}
