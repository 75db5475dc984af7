// From the headers that the browser sent us to those that it would have sent the site.
import { RENAMED, withoutId } from '../../protocol/session-page.js';
import type { RequestHeaders } from '../../web/headers.js';
import { responseTainting, type WebRequest } from '../../web/request.js';
import { OF_THE_VISITOR, oneOf } from '../own-headers.js';
import type { Visit } from './visit.js';

export const HOP_BY_HOP =
  'connection keep-alive proxy-.* te trailer transfer-encoding upgrade http2-settings';

const NOT_FOR_SITES = oneOf(`${HOP_BY_HOP} ${OF_THE_VISITOR} host origin referer expect available-dictionary
  dictionary-id sec-fetch-.* access-control-request-.* x-proxyctl-.*`);
const FOR_FETCH = oneOf('accept accept-language content-type user-agent sec-ch-.*');

/** `headers` are the request's as Fetch has it. The browser `added` the rest on its way out, and CORS does not see them. */
export function splitRequestHeaders(
  { request, script, notes, url, mode }: Visit,
  fetched: Omit<WebRequest, 'headers'>,
): Record<'headers' | 'added', RequestHeaders> {
  const sent = request.headers;
  const named =
    sent.connection
      ?.toLowerCase()
      .split(',')
      .map((name) => name.trim()) ?? [];
  // A 304 need not repeat the CORS headers, and only the browser's cache has them.
  const revalidates = responseTainting({ ...fetched, headers: {} }) !== 'cors';
  const [headers, added]: [RequestHeaders, RequestHeaders] = [{}, {}];
  for (const [name, value] of Object.entries(sent)) {
    if (NOT_FOR_SITES.test(name) || named.includes(name)) continue;
    if (FOR_FETCH.test(name) || script.headers?.includes(name)) headers[name] = String(value);
    else if (revalidates || !/^if-(none-match|modified-since)$/.test(name)) added[name] = String(value);
  }
  // The browser takes every hop for one within our origin, and so repeats it.
  const authorization = sent[`${RENAMED}authorization`];
  if (authorization && !notes.via?.some((origin) => origin !== url.origin))
    headers.authorization = String(authorization);
  added['accept-encoding'] =
    sent['accept-encoding']?.match(/\b(gzip|deflate|br)\b(?!;q=0(,|$))/g)?.join(', ') ?? 'identity';
  if (mode === 'websocket') Object.assign(added, { connection: 'Upgrade', upgrade: 'websocket' });
  return { headers, added };
}

const SPELLINGS = ['Host', 'Cookie', 'Authorization', 'Origin', 'Referer', 'Connection', 'Upgrade'];

/** In the browser's own order and spelling, which some servers mind, and without the session's id. */
export function wireHeaders({ request, id }: Visit, url: URL, given: RequestHeaders): RequestHeaders {
  const left = new Map([['host', url.host], ...Object.entries(given)]);
  const headers: RequestHeaders = {};
  const take = (name: string): void => {
    const value = left.get(name.toLowerCase());
    if (left.delete(name.toLowerCase())) headers[name] = withoutId(value!, id);
  };
  request.rawHeaders.forEach((name, index) => index % 2 || take(name));
  for (const name of [...SPELLINGS, ...left.keys()]) take(name);
  return headers;
}
