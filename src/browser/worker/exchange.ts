// One proxied request: through the engine, to the transport, and back.
import { flagsFor, needsIsolation } from '../../protocol/scramjet.js';
import { settingsFor } from '../frame/settings.js';
import { errorPage } from '../../protocol/error-page.js';
import { asProxyError, ProxyError } from '../errors.js';
import { failure } from '../transports/failures.js';
import { first, isRedirect } from '../transports/headers.js';
import type { Carrier, RawRequest, RawResponse } from '../transports/types.js';
import { filenameOf, isDownload } from '../../protocol/downloads.js';
import type { Post, Profile } from './messages.js';
import { tell } from './networks.js';
import { currentFlags } from './overrides.js';
import { scope, type Overrides, type Send, type WorkerEngine } from './types.js';

export interface Route {
  profile: Profile;
  carrier: Carrier;
  transport(): string;
  overrides: Overrides;
  post?: Post;
}

const REWRITTEN: Partial<Record<RequestDestination, 'html' | 'css' | 'js'>> = {
  document: 'html',
  iframe: 'html',
  style: 'css',
  script: 'js',
  worker: 'js',
};

const isWeb = ({ protocol }: URL): boolean => /^https?:$/.test(protocol);

/** Leaves the page where it is, with the cookies of the answer that it stands for. */
function noContent(instead?: RawResponse): RawResponse {
  const headers = { 'set-cookie': instead?.headers['set-cookie'] ?? [] };
  return { status: 204, statusText: '', headers, body: null };
}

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

export async function exchange(engine: WorkerEngine, event: FetchEvent, route: Route): Promise<Response> {
  const { request } = event;
  const { frame, rules } = route.profile;
  const navigation = request.mode === 'navigate';
  const kind = REWRITTEN[request.destination];
  let problem: ProxyError | undefined;
  let target: URL | undefined;
  let bodyEnded = 0;

  async function divertDownload(response: RawResponse, url: URL): Promise<RawResponse> {
    tell(frame, { type: 'stayed' });
    if (
      !frame ||
      request.destination === 'document' ||
      !flagsFor(currentFlags(route.overrides), url.href).interceptDownloads
    )
      return response;
    const type = first(response.headers['content-type']) ?? '';
    const blob = await new Response(response.body).blob();
    const download = {
      filename: filenameOf(url, first(response.headers['content-disposition'])),
      url: url.href,
      type,
      blob: blob.slice(0, blob.size, type),
    };
    tell(frame, { type: 'download', download });
    return noContent(response);
  }

  /** An address such as `mailto:` or an app's own, which no transport can carry. */
  function divertExternal(url: URL, redirect?: RawResponse): RawResponse {
    void redirect?.body?.cancel();
    if (!frame || request.destination !== 'iframe') throw failure('not-web', url.protocol);
    tell(frame, { type: 'stayed' });
    tell(frame, { type: 'external', url: url.href });
    return noContent(redirect);
  }

  /** The engine only sees that a body could not be read, and would get the blame. */
  function watched(body: ReadableStream<Uint8Array>, url: URL): ReadableStream<Uint8Array> {
    const reader = body.getReader();
    return new ReadableStream({
      async pull(sink) {
        const { done, value } = await reader.read().catch((error: unknown) => {
          const cause =
            error instanceof ProxyError ? error : failure('broken', 'it stopped part of the way.');
          throw (problem = asProxyError(cause, 'destination', url.href));
        });
        if (!done) return sink.enqueue(value);
        bodyEnded = performance.now();
        sink.close();
      },
      cancel: (reason) => reader.cancel(reason),
    });
  }

  async function carry(outgoing: RawRequest): Promise<RawResponse> {
    const { url } = outgoing;
    if (!isWeb(url)) return divertExternal(url);
    const response = await route.carrier.request({ signal: request.signal, ...outgoing });
    const { status, headers } = response;
    const next = navigation && isRedirect(status) && first(headers.location);
    if (next && URL.canParse(next) && !isWeb(new URL(next))) return divertExternal(new URL(next), response);
    const saved = isDownload(status, first(headers['content-type']), first(headers['content-disposition']));
    if (navigation && saved) return divertDownload(response, url);
    if (navigation && (status === 204 || status === 205)) tell(frame, { type: 'stayed' });
    return kind && response.body ? { ...response, body: watched(response.body, url) } : response;
  }

  const send: Send = async (outgoing) => {
    const { post } = route;
    if (post) {
      const headers = { ...outgoing.headers, 'content-type': post.type, origin: outgoing.url.origin };
      outgoing = { ...outgoing, method: 'POST', body: post.body, headers };
    }
    target = outgoing.url;
    const started = performance.now();
    const log = (status: number, error?: string): void => {
      const { url, method } = outgoing;
      const ms = performance.now() - started;
      tell(frame, {
        type: 'debug',
        event: { type: 'request', url: url.href, method, status, transport: route.transport(), ms, error },
      });
    };
    try {
      const response = await carry(outgoing);
      log(response.status);
      return response;
    } catch (error) {
      problem = asProxyError(error, 'transport', outgoing.url.href);
      log(0, problem.message);
      throw problem;
    }
  };

  // An engine answers a failure with a 500 of its own, which a page would take for the site's.
  const response = await engine
    .respond(event, send)
    .catch((error: unknown) => Promise.reject(problem ?? error));
  if (problem) throw problem;
  if (kind && target && bodyEnded) {
    tell(frame, {
      type: 'debug',
      event: { type: 'rewrite', kind, url: target.href, ms: performance.now() - bodyEnded },
    });
  }
  if (!navigation) return withOurHeaders(response);
  const policy = [`frame-ancestors 'self' ${scope.__proxyctl.manifest.allowedOrigins.join(' ')}`];
  // No script of the page's own runs, but `eval_js` does.
  if (target && !settingsFor(rules, target).allow_js) policy.push("script-src 'unsafe-eval'");
  return withOurHeaders(response, policy);
}
