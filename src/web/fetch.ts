// Fetch, "Fetching": all that a browser does around a request. The I/O is the caller's.
import {
  authorization,
  challengeOf,
  credentialsOf,
  type Challenge,
  type Login,
  type Logins,
} from './auth.js';
import type { CookieContext } from './cookies.js';
import {
  corsCheck,
  isSafelistedMethod,
  preflightHeaders,
  resourcePolicyCheck,
  type PreflightCache,
} from './cors.js';
import { all, isForbiddenRequestHeader, pick, type RequestHeaders, type ResponseHead } from './headers.js';
import { isMistyped } from './mime.js';
import { locationUrl, redirectedRequest } from './redirect.js';
import { determineReferrer, originHeader } from './referrer.js';
import {
  includesCredentials,
  NetworkError,
  responseTainting,
  serializedOrigin,
  type ResponseTainting,
  type WebRequest,
} from './request.js';
import { cookieContext, fetchSite } from './site.js';
import { isHttp, isPotentiallyTrustworthy, withoutCredentials } from './url.js';

/** One request on the wire. */
export interface HttpRequest<Body> {
  url: URL;
  method: string;
  headers: RequestHeaders;
  body?: Body | null;
  signal?: AbortSignal;
}

export interface UserAgent<Body, Response extends ResponseHead> {
  /** Follows no redirect and adds no cookie. An HTTP cache belongs here; `cause` is the request that this is for. */
  send(request: HttpRequest<Body>, cause: WebRequest<Body>): Promise<Response>;
  /** Frees a response whose body nobody will read. */
  discard(response: Response): void;
  cookies: {
    header(url: URL, context: CookieContext): string | Promise<string>;
    store(lines: string[], url: URL, context: CookieContext): unknown;
  };
  preflights: PreflightCache;
  logins: Logins;
  /** A further condition on sending cookies and logins, for an engine whose pages can read what they embed. */
  allowsCredentials?(request: WebRequest<Body>, tainting: ResponseTainting): boolean;
}

export interface Fetched<Body, Response> {
  /** The last hop, whose `url` is the response's. */
  request: WebRequest<Body>;
  /** With all its headers. `exposedHeaders` gives those that a page may read; of an opaque one it may read nothing. */
  response: Response;
  tainting: ResponseTainting;
  /** What the site was told in the last hop. */
  sent: RequestHeaders;
  /** A redirect that was not followed: under `manual`, or a navigation's to another program. */
  location?: URL;
  /** The site asks for a login that we do not have. */
  challenge?: Challenge;
}

/** Client hints and the like come from the real browser. The rest of what is forbidden is made here. */
const isPassedOn = (name: string): boolean =>
  !isForbiddenRequestHeader(name) || /^(sec-(ch-.*|gpc|purpose)|dnt)$/.test(name);

function fetchMetadata(request: WebRequest): RequestHeaders {
  const { url, mode, destination, client, userActivated } = request;
  if (!isPotentiallyTrustworthy(url) || mode === 'websocket') return {};
  return {
    'sec-fetch-site': fetchSite(request),
    'sec-fetch-mode': mode,
    ...(mode === 'navigate' && (userActivated || !client) && { 'sec-fetch-user': '?1' }),
    'sec-fetch-dest': destination || 'empty',
  };
}

/** All but cookies and logins. */
function headersFor(request: WebRequest): RequestHeaders {
  const [origin, referer] = [originHeader(request), determineReferrer(request)];
  const isSecure = isPotentiallyTrustworthy(request.url);
  return {
    ...pick(request.headers, (name) => isPassedOn(name) && (isSecure || !name.startsWith('sec-ch-'))),
    ...(origin && { origin }),
    ...fetchMetadata(request),
    ...(referer && { referer }),
  };
}

async function corsPreflightFetch<Body, Response extends ResponseHead>(
  request: WebRequest<Body>,
  agent: UserAgent<Body, Response>,
): Promise<void> {
  const asked = preflightHeaders(request);
  if (!asked || agent.preflights.allows(request)) return;
  const ofTheBrowser = pick(request.headers, (name) => name === 'user-agent' || name === 'accept-language');
  const headers = {
    ...headersFor({ ...request, headers: ofTheBrowser }),
    ...asked,
    origin: serializedOrigin(request),
  };
  const response = await agent.send(
    { url: withoutCredentials(request.url), method: 'OPTIONS', headers, signal: request.signal },
    request,
  );
  agent.discard(response);
  agent.preflights.accept(request, response);
}

/** Fetch's "HTTP-network-or-cache fetch": one URL, with its cookies, and again with a login if the site asks. */
async function httpNetworkFetch<Body, Response extends ResponseHead>(
  given: WebRequest<Body>,
  agent: UserAgent<Body, Response>,
): Promise<Fetched<Body, Response>> {
  const { cookies, logins } = agent;
  const request = { ...given, url: withoutCredentials(given.url) };
  const { url, method, body, signal } = request;
  const tainting = responseTainting(request);
  const withCredentials =
    includesCredentials(request) && (agent.allowsCredentials?.(request, tainting) ?? true);
  const mayLogIn = withCredentials && !request.headers.authorization;
  const context = cookieContext(request);
  const inUrl = mayLogIn && tainting === 'basic' ? credentialsOf(given.url) : undefined;
  const offered = inUrl && logins.offer(url.origin, inUrl);
  const tried = new Set<Login>();
  // A browser waits to be asked before it sends the password in a URL, and a WebSocket or a stream cannot wait.
  const cannotWait = request.streamed || request.mode === 'websocket';
  let login = offered && cannotWait ? offered : mayLogIn ? logins.forUrl(url) : undefined;
  if (offered && login !== offered) login = undefined;

  for (;;) {
    const cookie = withCredentials && (await cookies.header(url, context));
    const sent = {
      ...headersFor(request),
      ...(login && { authorization: authorization(login, method, url) }),
      ...(cookie && { cookie }),
    };
    const response = await agent.send({ url, method, headers: sent, body, signal }, request);
    const lines = withCredentials ? all(response.headers['set-cookie']) : [];
    if (lines.length > 0) await cookies.store(lines, url, context);

    const challenge = mayLogIn ? challengeOf(response) : undefined;
    if (!challenge) return { request, response, tainting, sent };
    if (login && tried.has(login)) logins.forget(login);
    login = offered && !tried.has(offered) ? offered : logins.forChallenge(url.origin, challenge);
    if (!login || cannotWait || tried.size > 2) return { request, response, tainting, sent, challenge };
    tried.add(login);
    logins.adopt(login, challenge, url);
    agent.discard(response);
  }
}

/** Rejects with a NetworkError where a browser would refuse, and with what `send` throws. */
export async function mainFetch<Body, Response extends ResponseHead>(
  request: WebRequest<Body>,
  agent: UserAgent<Body, Response>,
): Promise<Fetched<Body, Response>> {
  for (;;) {
    const { url, mode, method, redirect } = request;
    const tainting = responseTainting(request);
    request.signal?.throwIfAborted();
    if (!isHttp(url)) throw new NetworkError('scheme', `A ${url.protocol} URL cannot be fetched.`);
    if (mode === 'same-origin' && tainting !== 'basic')
      throw new NetworkError('cors', `${url.origin} is another origin.`);
    if (mode === 'no-cors' && !isSafelistedMethod(method))
      throw new NetworkError('cors', `${method} needs CORS.`);
    if (tainting === 'cors') await corsPreflightFetch(request, agent);

    const fetched = await httpNetworkFetch(request, agent);
    const { response } = fetched;
    try {
      if (tainting === 'cors') corsCheck(request, response);
      if (tainting === 'opaque') resourcePolicyCheck(request, response);
      const location = locationUrl(response, fetched.request.url);
      // A 304 has the type of the copy that the browser holds.
      if (!location && response.status !== 304 && isMistyped(response.headers, request.destination))
        throw new NetworkError(
          'type',
          `${url.host} sent a ${request.destination} with the wrong Content-Type.`,
        );
      if (!location) return fetched;
      if (redirect === 'error')
        throw new NetworkError('redirect', `${url.host} redirects, and the request does not allow that.`);
      if (redirect === 'manual' || (mode === 'navigate' && !isHttp(location)))
        return { ...fetched, location };
      request = redirectedRequest(fetched.request, response, location);
    } catch (error) {
      agent.discard(response);
      throw error;
    }
    agent.discard(response);
  }
}
