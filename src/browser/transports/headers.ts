import { isomorphicEncode, percentEncodeBytes } from '../../web/bytes.js';
import { isToken } from '../../web/headers.js';
import type { RawHeaders } from './types.js';

const NO_BODY = new Set([101, 204, 205, 304]);

export const hasBody = (method: string, status: number): boolean => method !== 'HEAD' && !NO_BODY.has(status);

/** The headers of a response whose body the transport has already decompressed. */
export function collectHeaders(pairs: Iterable<[string, string | string[]]>): RawHeaders {
  const lists = new Map<string, string[]>();
  for (const [name, value] of pairs) {
    const key = name.toLowerCase();
    if (isToken(key)) lists.set(key, (lists.get(key) ?? []).concat(value));
  }
  if (lists.delete('content-encoding')) lists.delete('content-length');
  lists.delete('transfer-encoding');
  // A browser takes raw bytes here as they are. The URL parser would encode each as UTF-8 once more.
  const targets = lists.get('location');
  if (targets) lists.set('location', targets.map(percentEncodeBytes));
  return Object.fromEntries(
    [...lists].map(([name, list]) => [name, list.length > 1 || name === 'set-cookie' ? list : list[0]!]),
  );
}

export function requestHead(method: string, url: URL, headers: Record<string, string>): Uint8Array {
  const lines = Object.entries({ host: url.host, ...headers }).map(([name, value]) =>
    `${name}: ${value}`.replace(/[\0\r\n]/g, ' '),
  );
  const target = url.href.slice(url.href.indexOf('/', url.protocol.length + 2)).split('#', 1)[0];
  return isomorphicEncode([`${method} ${target} HTTP/1.1`, ...lines, '', ''].join('\r\n'));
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
