// The responses that are our own, and what we change in the headers of a site's.
import { errorPage } from '../../../../protocol/error-page.js';
import { needsIsolation } from '../../../../protocol/scramjet.js';
import { all, type ResponseHeaders } from '../../../../web/headers.js';
import { contentTypeOf } from '../../../../web/mime.js';
import type { ProxyError } from '../../../errors.js';
import type { RawResponse } from '../../../transports/types.js';
import { rewriteRefresh } from '../urls.js';
import { scope, type WorkerEngine } from './types.js';

export const emptyResponse = (headers: ResponseHeaders = {}): RawResponse => ({
  status: 204,
  statusText: '',
  headers,
  body: null,
});

export function withOurHeaders(response: Response, policy: string[] = []): Response {
  if (response.status === 0) return response;
  const headers = new Headers(response.headers);
  if (policy.length > 0) headers.append('content-security-policy', policy.join('; '));
  if (needsIsolation(scope.__proxyctl.manifest.scramjet)) {
    headers.set('cross-origin-embedder-policy', 'require-corp');
    headers.set('cross-origin-opener-policy', 'same-origin');
  }
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers });
}

export function failedResponse(request: Request, error: ProxyError): Response {
  if (request.mode !== 'navigate') return Response.error();
  const page = errorPage(error.toJSON(), scope.__proxyctl.root);
  return withOurHeaders(
    new Response(page, { status: 502, headers: { 'content-type': 'text/html; charset=utf-8' } }),
  );
}

/** A module of its own that passes the real one on, so that there is one instance however it is imported. */
export function fromFolder(engine: WorkerEngine, path: string, { destination }: Request): Response {
  const [folder = '', ...rest] = path.split('/');
  const target = engine.encode(decodeURIComponent(folder) + rest.join('/'));
  if (destination !== 'script') return Response.redirect(target);
  const from = JSON.stringify(target);
  return new Response(`import * as all from ${from}; export * from ${from}; export default all.default;`, {
    headers: { 'content-type': 'text/javascript' },
  });
}

export function forEngine(engine: WorkerEngine, given: ResponseHeaders, url: URL): ResponseHeaders {
  const { 'set-cookie': _, link: _preloads, ...headers } = given;
  if (headers.refresh)
    headers.refresh = rewriteRefresh(String(headers.refresh), (to) => engine.encode(new URL(to, url).href));
  if (Array.isArray(headers['content-type'])) headers['content-type'] = contentTypeOf(headers);
  // Scramjet keeps only the first of a repeated header.
  const single = (name: string, value: string | string[]): string =>
    all(value)
      .slice(0, /^(location|content-(length|disposition))$/.test(name) ? 1 : undefined)
      .join(', ');
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, single(name, value)]));
}
