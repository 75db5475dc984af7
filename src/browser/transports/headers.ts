import type { RawHeaders } from './types.js';

const NO_BODY = new Set([101, 204, 205, 304]);
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

export const hasBody = (method: string, status: number): boolean => method !== 'HEAD' && !NO_BODY.has(status);
export const isRedirect = (status: number): boolean => REDIRECTS.has(status);

export function first(value: string | string[] | undefined): string | undefined {
  return Array.isArray(value) ? value[0] : value;
}

const escapeBytes = (text: string): string =>
  text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);

/** The headers of a response whose body the transport has already decompressed. */
export function collectHeaders(pairs: Iterable<[string, string | string[]]>): RawHeaders {
  const lists = new Map<string, string[]>();
  for (const [name, value] of pairs) {
    const key = name.toLowerCase();
    lists.set(key, (lists.get(key) ?? []).concat(value));
  }
  if (lists.delete('content-encoding')) lists.delete('content-length');
  lists.delete('transfer-encoding');
  // A browser takes raw bytes here as they are. The URL parser would encode each as UTF-8 once more.
  const targets = lists.get('location');
  if (targets) lists.set('location', targets.map(escapeBytes));
  return Object.fromEntries(
    [...lists].map(([name, list]) => [name, list.length > 1 || name === 'set-cookie' ? list : list[0]!]),
  );
}

/** Reads an HTTP status line and the header lines behind it. */
export function parseHead(head: string): { status: number; statusText: string; headers: RawHeaders } {
  const [line = '', ...lines] = head.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/);
  const [, status = '0', statusText = ''] = /^HTTP\/\S+ (\d{3}) ?(.*)/.exec(line) ?? [];
  const pairs = lines.flatMap((text): [string, string][] => {
    const colon = text.indexOf(':');
    return colon > 0 ? [[text.slice(0, colon), text.slice(colon + 1).trim()]] : [];
  });
  return { status: Number(status), statusText, headers: collectHeaders(pairs) };
}

/** One character for each byte, as header values are held. */
export function latin1(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
}

/** For a core that writes headers as UTF-8, and so would encode each of their bytes once more. */
export function asUtf8Text(headers: Record<string, string>): Record<string, string> {
  const decode = (value: string): string => {
    try {
      return decodeURIComponent(escapeBytes(value.replaceAll('%', '%25')));
    } catch {
      return value;
    }
  };
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, decode(value)]));
}

/** Leaves out what `Headers` refuses, so that one odd header does not cost the page. */
export function toHeaders(raw: RawHeaders): Headers {
  const headers = new Headers();
  for (const [name, values] of Object.entries(raw)) {
    for (const value of [values].flat()) {
      try {
        headers.append(name, value);
      } catch {
        continue;
      }
    }
  }
  return headers;
}
