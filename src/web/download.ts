// When a browser saves a response, and under what name. The content-disposition package throws on headers that
// browsers take, such as raw UTF-8.
import {
  fromUtf8Bytes,
  isomorphicEncode,
  percentDecodeBytes,
  percentEncodeBytes,
  toUtf8Bytes,
} from './bytes.js';
import { decode, getEncoding } from './charset.js';
import { first, isToken, type ResponseHead, type ResponseHeaders } from './headers.js';
import { contentTypeOf, essenceOf, viewerFor } from './mime.js';

const PARAMETER = /(?:^|;)\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^;]*))/gs;
/** RFC 2047, from mail. Browsers take it here too. */
const ENCODED_WORD = /=\?([\w-]+)\?([bq])\?([^?]*)\?=(?:\s+(?==\?))?/gi;

/** Any disposition that is not `inline` counts as `attachment`. */
export function isAttachment(headers: ResponseHeaders): boolean {
  const kind = (first(headers['content-disposition']) ?? '').split(';', 1)[0]!.trim();
  return isToken(kind) && kind.toLowerCase() !== 'inline';
}

/** Whether a browser saves this response to a navigation, and stays on its page. */
export function isDownload({ status, headers }: ResponseHead): boolean {
  if (status < 200 || status >= 300 || status === 204 || status === 205) return false;
  const essence = essenceOf(contentTypeOf(headers));
  return isAttachment(headers) || (essence !== '' && !viewerFor(essence));
}

function decodeBytes(bytes: string, label?: string): string {
  return fromUtf8Bytes(bytes) ?? decode(isomorphicEncode(bytes), getEncoding(label) ?? 'windows-1252');
}

function decodeWord(word: string, label: string, kind: string, text: string): string {
  try {
    const bytes = /b/i.test(kind)
      ? atob(text)
      : percentDecodeBytes(text.replaceAll('_', ' ').replaceAll('=', '%'));
    return decode(isomorphicEncode(bytes), label);
  } catch {
    return word;
  }
}

function nameInHeader(disposition: string, encoding?: string): string | undefined {
  const pairs = [...disposition.matchAll(PARAMETER)].map(([, name = '', quoted, bare = '']) => [
    name.toLowerCase(),
    quoted?.replace(/\\(.)/gs, '$1') ?? bare.replace(/(?<![ \t])[ \t]+$/, ''),
  ]);
  const { filename, 'filename*': extended = '' } = Object.fromEntries(pairs.reverse()) as Record<
    string,
    string
  >;
  const [, label, text] = /^([\w-]+)'[^']*'(.+)$/.exec(extended) ?? [];
  if (text && getEncoding(label)) return decode(isomorphicEncode(percentDecodeBytes(text)), label!);
  if (!filename) return undefined;
  return (fromUtf8Bytes(percentDecodeBytes(filename)) ?? decodeBytes(filename, encoding)).replace(
    ENCODED_WORD,
    decodeWord,
  );
}

/** The site's name wins over `suggested`, a link's `download`, and that over the URL's. `encoding` is the page's. */
export function filenameOf(
  url: URL,
  headers: ResponseHeaders = {},
  suggested: string = '',
  encoding?: string,
): string {
  const inPath = /^https?:$/.test(url.protocol) ? url.pathname.split('/').pop()! : '';
  const name =
    nameInHeader(first(headers['content-disposition']) ?? '', encoding) ||
    suggested ||
    decodeBytes(percentDecodeBytes(inPath), encoding);
  return (
    name
      .replace(/[/\\\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '_')
      .replace(/^[\s.]+/, '')
      .trim() || 'download'
  );
}

/** A Content-Disposition that every browser reads as this name. */
export function attachment(filename: string): string {
  const escaped = toUtf8Bytes(filename).replace(
    /[^\w.\x80-\xff-]/g,
    (char) => `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `attachment; filename*=UTF-8''${percentEncodeBytes(escaped)}`;
}
