import { isRedirect } from '../../../transports/headers.js';
import type { EngineHost } from '../../types.js';
import type { FetchMessage, Head } from '../messages.js';
import {
  allowedHeaders,
  checkOrigin,
  exposedHeaders,
  isEmbeddable,
  isSimpleMethod,
  preflight,
} from './cors.js';
import { discard, exchange, peek, sendOne, type Client, type Rules } from './exchange.js';
import { isSameOrigin, isSameSite } from './sites.js';

const ACCEPT: Partial<Record<FetchMessage['destination'], string>> = {
  image: 'image/avif,image/webp,image/svg+xml,image/*,*/*;q=0.8',
  style: 'text/css,*/*;q=0.1',
};

/** A request of a page's, under the rules that a browser would apply to that page. */
export async function pageFetch(
  host: EngineHost,
  client: Client,
  {
    url,
    method,
    headers: asked,
    body,
    mode,
    credentials,
    redirect,
    destination,
    referrerPolicy,
  }: FetchMessage,
  signal: AbortSignal,
): Promise<{ head: Head; body: ReadableStream<Uint8Array> | null }> {
  if (mode === 'no-cors' && !isSimpleMethod(method)) throw new Error(`${method} needs CORS.`);
  const include = credentials === 'include';
  let kind = 'basic' as ResponseType;
  let { origin } = client;
  let previous = origin;

  const rules: Rules = {
    follow: redirect === 'follow',
    referrerPolicy,
    mode,
    destination,
    async before(hop) {
      const to = hop.url.origin;
      // Once a third party has redirected it, the request no longer speaks for the page.
      if (previous !== to && previous !== client.origin) origin = 'null';
      previous = to;
      if (!isSameOrigin(client.origin, to)) {
        if (mode === 'same-origin') throw new Error(`${to} is another origin.`);
        kind = mode === 'cors' ? 'cors' : 'opaque';
      }
      if (kind === 'cors') await preflight(hop, origin, include, (request) => sendOne(host, request));
      if (kind === 'cors' || !['GET', 'HEAD'].includes(hop.method)) hop.headers.origin = origin;
      if (credentials === 'omit' || (!include && kind !== 'basic')) return undefined;
      if (client.firstParty && isSameSite(client.origin, to)) return 'same-site';
      // The frame can read what it embeds, so another site's images and scripts are fetched without cookies.
      return kind === 'opaque' ? undefined : 'cross-site';
    },
    after(_hop, response) {
      if (kind === 'cors') checkOrigin(response, origin, include);
    },
  };

  const headers = { accept: ACCEPT[destination] ?? '*/*', ...allowedHeaders(asked, mode === 'no-cors') };
  const response = await exchange(host, client, { url: new URL(url), method, headers, body, signal }, rules);
  const isStopped = redirect !== 'follow' && isRedirect(response.status);
  const isHidden =
    kind === 'opaque' &&
    (destination === 'empty' || !(await isEmbeddable(response, response.sentCookies, () => peek(response))));
  if (isStopped || isHidden) {
    discard(response);
    if (isStopped && redirect === 'error') throw new Error('The request was redirected.');
    const head = { url: '', status: 0, statusText: '', headers: [], redirected: false };
    return { head: { ...head, kind: isStopped ? 'opaqueredirect' : 'opaque' }, body: null };
  }
  const { status, statusText, redirected } = response;
  const exposed = exposedHeaders(response.headers, kind, include);
  // Where another origin redirected to can be a secret, but a style sheet's addresses are relative to it.
  const finalUrl = kind === 'opaque' && response.sentCookies ? url : response.url.href;
  return {
    head: { url: finalUrl, status, statusText, headers: exposed, redirected, kind },
    body: response.body,
  };
}
