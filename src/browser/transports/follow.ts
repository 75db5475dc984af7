import { failure } from './failures.js';
import { first, isRedirect, toHeaders } from './headers.js';
import type { Carrier } from './types.js';

const MAX_REDIRECTS = 20;

/** A GET with no cookies that follows redirects, as for a page's icon. */
export async function fetchThrough(carrier: Carrier, url: URL): Promise<Response> {
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const { status, headers, body } = await carrier.request({
      url,
      method: 'GET',
      headers: { accept: '*/*' },
    });
    const location = isRedirect(status) && first(headers.location);
    if (!location) return new Response(body, { status, headers: toHeaders(headers) });
    void body?.cancel();
    url = new URL(location, url);
    if (!/^https?:$/.test(url.protocol)) break;
  }
  throw failure('redirect-loop', url.host);
}
