// A browser trusts its own renderer to say what a request is for. The host cannot trust a frame so.
import { isomorphicDecode } from '../../../../web/bytes.js';
import { exposedHeaders, isSafelistedHeader } from '../../../../web/cors.js';
import { all, isForbiddenRequestHeader, pick, type RequestHeaders } from '../../../../web/headers.js';
import { contentTypeOf, essenceOf, isJavaScript } from '../../../../web/mime.js';
import { isSameOrigin, withoutFragment } from '../../../../web/url.js';
import { discard, peek } from '../../../network/bodies.js';
import type { RawResponse } from '../../../transports/types.js';
import type { EngineHost } from '../../types.js';
import type { FetchMessage, Head } from '../messages.js';
import { fetchFor, type Requester } from './network.js';

const ACCEPT: Partial<Record<FetchMessage['destination'], string>> = {
  image: 'image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8',
  style: 'text/css,*/*;q=0.1',
};
/** How PNG, JPEG, GIF, WebP, AVIF and MP4 begin. File stores often serve them under no type of their own. */
const SIGNATURE = /^(?:\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|\0\0..ftyp)/s;

/** An element's request has no headers of the page's. `Headers` throws on one that would break the request. */
function headersOf({ headers, mode, destination }: FetchMessage): RequestHeaders {
  const isAllowed = (name: string, value: string): boolean =>
    mode === 'no-cors'
      ? isSafelistedHeader(name, value)
      : !isForbiddenRequestHeader(name) && name !== 'user-agent';
  const own = destination ? {} : pick(Object.fromEntries(new Headers(headers)), isAllowed);
  return { accept: ACCEPT[destination] ?? '*/*', ...own };
}

/** Stricter than a browser's blocking of opaque responses, since the frame gets the bytes and may lie about their use. */
async function isEmbeddable(response: RawResponse, isPersonal: boolean): Promise<boolean> {
  const type = essenceOf(contentTypeOf(response.headers));
  if (/^(?:image|audio|video|font)\/|^text\/(?:css|vtt)$/.test(type) || isJavaScript(type)) return true;
  if (!isPersonal && !/[/+](?:html|xml|json)$|^text\/plain$/.test(type)) return true;
  const start = (await peek(response, 12)).subarray(0, 512);
  return isPersonal
    ? SIGNATURE.test(isomorphicDecode(start))
    : !/^\s*(?:[<{[]|$)/.test(new TextDecoder().decode(start));
}

export async function pageFetch(
  host: EngineHost,
  client: Requester,
  message: FetchMessage,
  signal: AbortSignal,
): Promise<{ head: Head; body: ReadableStream<Uint8Array> | null }> {
  const { method, body, mode, credentials, redirect, destination, referrerPolicy } = message;
  const url = new URL(message.url);
  const named = new URL(message.referrer ?? client.url);
  const referrer = [named, client.url].find(({ origin }) => isSameOrigin(origin, client.origin));
  const asked = { method, body, mode, credentials, redirect, destination, referrer, referrerPolicy };
  const { request, response, tainting, sent, location } = await fetchFor(host, {
    ...asked,
    url,
    client,
    signal,
    headers: headersOf(message),
  });
  const isPersonal = Boolean(sent.cookie || sent.authorization);
  const isOpaque = tainting === 'opaque';
  if (location || (isOpaque && !(destination && (await isEmbeddable(response, isPersonal))))) {
    discard(response);
    const head = { url: '', status: 0, statusText: '', headers: [], redirected: false };
    return { head: { ...head, kind: location ? 'opaqueredirect' : 'opaque' }, body: null };
  }
  const headers = isOpaque
    ? { 'content-type': contentTypeOf(response.headers) }
    : exposedHeaders(response.headers, tainting, credentials);
  const head: Head = {
    // Where another origin redirected to can be a secret, but a style sheet's URLs are relative to it.
    url: withoutFragment((isOpaque && isPersonal ? url : request.url).href),
    status: response.status,
    statusText: response.statusText,
    headers: Object.entries(headers).map(([name, value]) => [name, all(value).join(', ')]),
    redirected: Boolean(request.redirectedFrom?.length),
    kind: tainting,
  };
  return { head, body: response.body };
}
