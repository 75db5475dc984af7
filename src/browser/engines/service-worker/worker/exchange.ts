// One proxied request: through the engine, the rules and the transport, and back.
import { exposedHeaders } from '../../../../web/cors.js';
import { all } from '../../../../web/headers.js';
import { isHttp } from '../../../../web/url.js';
import { asProxyError, ProxyError } from '../../../errors.js';
import { discard } from '../../../network/bodies.js';
import { cookieStore } from '../../../network/cookie-store.js';
import { proxiedFetch, type ProxiedResponse } from '../../../network/fetch.js';
import { failure } from '../../../transports/failures.js';
import type { Carrier, RawRequest, RawResponse } from '../../../transports/types.js';
import { settingsFor } from '../../settings.js';
import type { Post, Profile } from '../messages.js';
import { pageEncodings } from '../urls.js';
import { OPAQUE_HEADER } from '../wire.js';
import { untilAborted } from './aborts.js';
import type { CookieSource } from './cookies.js';
import type { Navigation } from './navigations.js';
import { tell } from './networks.js';
import { redirectTo } from './redirects.js';
import { toProxiedRequest } from './requests.js';
import { emptyResponse, forEngine, withOurHeaders } from './responses.js';
import type { Initiator } from './senders.js';
import { decodeResource } from './text.js';
import { scope, type Send, type WorkerEngine } from './types.js';

export interface Route {
  profile: Profile;
  carrier: Carrier;
  transport(): string;
  initiator: Initiator;
  navigation?: Navigation;
  post?: Post;
  /** The end of a redirect, which the browser has now come for. */
  redirected?: ProxiedResponse;
  /** As the browser gave it. */
  event: FetchEvent;
}

const REWRITTEN: Partial<Record<RequestDestination, 'html' | 'css' | 'js'>> = {
  document: 'html',
  iframe: 'html',
  style: 'css',
  script: 'js',
  worker: 'js',
};

/** The engines rewrite or drop these, though a script that reads them wants the site's own words. */
const READ_BY_SCRIPTS =
  /^(link|(content-)?location|refresh|x-.*|content-security-policy|strict-transport-security)$/;

export async function exchange(engine: WorkerEngine, event: FetchEvent, route: Route): Promise<Response> {
  const { request, clientId } = event;
  const { profile, initiator, navigation, post } = route;
  const kind = REWRITTEN[request.destination];
  let problem: ProxyError | undefined;
  let target: URL | undefined;
  let readable: RawResponse['headers'] = {};
  let bodyEnded = 0;

  const logged: Send = async (outgoing) => {
    const started = performance.now();
    const log = (status: number, error?: string): void => {
      const { url, method } = outgoing;
      const [ms, transport] = [performance.now() - started, route.transport()];
      tell(profile.frame, {
        type: 'debug',
        event: { type: 'request', url: url.href, method, status, transport, ms, error },
      });
    };
    try {
      const response = await route.carrier.request(outgoing);
      log(response.status);
      return response;
    } catch (error) {
      const cause = asProxyError(error, 'transport', outgoing.url.href);
      log(0, cause.message);
      throw cause;
    }
  };

  async function fetchFromSite(outgoing: RawRequest): Promise<ProxiedResponse> {
    if (post) {
      const headers = { ...outgoing.headers, 'content-type': post.type };
      outgoing = { ...outgoing, method: 'POST', body: post.body, headers };
    }
    const source: CookieSource = { awaited: /^(script)?$/.test(request.destination) ? clientId : undefined };
    return untilAborted(route.event, navigation?.owner, async (signal) => {
      const proxied = await toProxiedRequest(request, outgoing, initiator);
      const fetched = await proxiedFetch({ ...proxied, signal }, { send: logged, source });
      route.event.waitUntil((await cookieStore()).saved());
      return fetched;
    });
  }

  /** What a page may have of a response. */
  function filtered({ response, tainting }: ProxiedResponse): RawResponse {
    if (request.destination) return response;
    if (tainting === 'opaque') return (discard(response), emptyResponse({ [OPAQUE_HEADER]: '1' }));
    return {
      ...response,
      headers: (readable = exposedHeaders(response.headers, tainting, request.credentials)),
    };
  }

  async function respondToEngine(outgoing: RawRequest): Promise<RawResponse> {
    const { url } = outgoing;
    if (navigation && !isHttp(url)) return navigation.external(url);
    const fetched = route.redirected ?? (await fetchFromSite(outgoing));
    // A page must not keep the password in its URL.
    const hasMoved = fetched.request.redirectedFrom || (navigation && (url.username || url.password));
    if (
      hasMoved &&
      !route.redirected &&
      !(navigation && fetched.location) &&
      initiator.download === undefined
    ) {
      if (request.destination || fetched.tainting !== 'opaque') return redirectTo(route.event, fetched);
    }
    const response = await (
      navigation?.receive(fetched) ?? decodeResource(request, url, filtered(fetched), initiator)
    ).catch((error: unknown) => {
      throw error instanceof ProxyError ? error : failure('broken', 'it stopped part of the way.');
    });
    bodyEnded = performance.now();
    if (navigation) pageEncodings.set(url.href, navigation.encoding);
    return { ...response, headers: forEngine(engine, response.headers, url) };
  }

  const send: Send = (outgoing) =>
    respondToEngine(outgoing)
      .catch((error: unknown) =>
        Promise.reject((problem = asProxyError(error, 'destination', outgoing.url.href))),
      )
      .finally(() => (target = outgoing.url));

  // An engine meets a failure with a 500 of its own, which a page would take for the site's.
  const response = await engine
    .respond(event, send)
    .catch((error: unknown) => Promise.reject(problem ?? error))
    .finally(() => navigation && target && pageEncodings.delete(target.href));
  if (problem) throw problem;
  if (kind && target && bodyEnded) {
    const ms = performance.now() - bodyEnded;
    tell(profile.frame, { type: 'debug', event: { type: 'rewrite', kind, url: target.href, ms } });
  }
  if (!navigation) {
    for (const [name, value] of Object.entries(readable))
      if (READ_BY_SCRIPTS.test(name) && request.redirect !== 'manual')
        response.headers.set(name, all(value).join(', '));
    return withOurHeaders(response);
  }
  const policy = [`frame-ancestors 'self' ${scope.__proxyctl.manifest.allowedOrigins.join(' ')}`];
  // No script of the page's own runs, but `eval_js` does.
  if (target && !settingsFor(profile.rules, target).allow_js) policy.push("script-src 'unsafe-eval'");
  return withOurHeaders(await navigation.finish(response, engine.firstScript), policy);
}
