// One HTTP request with its redirects and cookies: the part that navigations and a page's requests share.
import { failure } from '../../../transports/failures.js';
import { first, isRedirect } from '../../../transports/headers.js';
import type { RawRequest, RawResponse } from '../../../transports/types.js';
import type { EngineHost } from '../../types.js';
import { cookieHeader, setFromServer, type CookieContext } from './cookies.js';
import { referrerFor } from './referrer.js';
import { isSameOrigin, isSameSite, isWeb } from './sites.js';

const MAX_REDIRECTS = 20;

/** The document that a request is made for, as the host knows it. */
export interface Client {
  /** `null` for an opaque origin. */
  origin: string;
  /** The address that its cookies and its referrer go by. */
  url: URL;
  /** Whether it and all the frames above it are of one site. */
  firstParty: boolean;
}

export interface Rules {
  /** Runs before each hop, and may add headers or refuse. Gives how cookies apply; with nothing, they do not. */
  before(hop: RawRequest): Promise<CookieContext | undefined> | CookieContext | undefined;
  /** Runs on each hop's response, and may refuse. */
  after?(hop: RawRequest, response: RawResponse): void;
  follow: boolean;
  referrerPolicy?: string;
  /** For the `Sec-Fetch` headers. */
  mode: string;
  destination: string;
}

export interface Arrival extends RawResponse {
  url: URL;
  redirected: boolean;
  sentCookies: boolean;
}

export function discard({ body }: RawResponse): void {
  body?.cancel().catch(() => {});
}

export async function sendOne(host: EngineHost, request: RawRequest): Promise<RawResponse> {
  const began = performance.now();
  const { url, method } = request;
  let transport = '';
  const log = (status: number, error?: string): void =>
    host.debug({
      type: 'request',
      url: url.href,
      method,
      status,
      transport,
      ms: performance.now() - began,
      error,
    });
  try {
    const network = await host.network();
    transport = await network.ready();
    request.signal?.throwIfAborted();
    const response = await network.request(request);
    log(response.status);
    return response;
  } catch (error) {
    if (!request.signal?.aborted) log(0, (error as Error).message);
    throw error;
  }
}

function redirected(request: RawRequest, status: number, url: URL): RawRequest {
  const { method } = request;
  const becomesGet = status === 303 ? method !== 'HEAD' : status <= 302 && method === 'POST';
  const keeps = ([name]: [string, string]): boolean =>
    !(becomesGet && name.startsWith('content-')) &&
    !(name === 'authorization' && url.origin !== request.url.origin);
  const headers = Object.fromEntries(Object.entries(request.headers).filter(keeps));
  url.hash ||= request.url.hash;
  return { ...request, url, headers, ...(becomesGet && { method: 'GET', body: null }) };
}

/** Servers refuse forged requests by these. `visited` are the origins of all hops so far. */
function fetchMetadata(
  client: Client | undefined,
  visited: string[],
  { mode, destination }: Rules,
): Record<string, string> {
  const isAll = (isSame: typeof isSameSite): boolean =>
    visited.every((origin) => isSame(client!.origin, origin));
  const site = !client
    ? 'none'
    : isAll(isSameOrigin)
      ? 'same-origin'
      : isAll(isSameSite)
        ? 'same-site'
        : 'cross-site';
  return { 'sec-fetch-site': site, 'sec-fetch-mode': mode, 'sec-fetch-dest': destination };
}

export async function exchange(
  host: EngineHost,
  client: Client | undefined,
  request: RawRequest,
  rules: Rules,
): Promise<Arrival> {
  const visited: string[] = [];
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const { url } = request;
    if (!isWeb(url)) throw new Error(`${url.protocol} addresses cannot be fetched through the proxy.`);
    const hop = {
      ...request,
      headers: { 'accept-language': navigator.languages.join(), ...request.headers } as RawRequest['headers'],
    };
    const context = await rules.before(hop);
    const cookie = context && cookieHeader(url, context);
    const referrer = referrerFor(client, url, rules.referrerPolicy);
    visited.push(url.origin);
    if (url.protocol === 'https:') Object.assign(hop.headers, fetchMetadata(client, visited, rules));
    if (cookie) hop.headers.cookie = cookie;
    if (referrer) hop.headers.referer = referrer;
    const response = await sendOne(host, hop);
    if (context) setFromServer(url, [response.headers['set-cookie'] ?? []].flat(), context);
    try {
      rules.after?.(hop, response);
    } catch (error) {
      discard(response);
      throw error;
    }
    const location = rules.follow && isRedirect(response.status) && first(response.headers.location);
    if (!location) return { ...response, url, redirected: hops > 0, sentCookies: Boolean(cookie) };
    discard(response);
    // Servers put raw UTF-8 in this header, and it comes as one character for each byte.
    const escaped = location.replace(
      /[\x80-\xff]/g,
      (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
    );
    request = redirected(request, response.status, new URL(escaped, url));
  }
  throw failure('redirect-loop', request.url.host);
}

/** Looks at the start of a body, and leaves the body whole. */
export async function peek(response: RawResponse): Promise<Uint8Array> {
  if (!response.body) return new Uint8Array();
  const [sample, body] = response.body.tee();
  response.body = body;
  const reader = sample.getReader();
  let read = await reader.read();
  while (read.value?.length === 0) read = await reader.read();
  reader.cancel().catch(() => {});
  return read.value?.subarray(0, 512) ?? new Uint8Array();
}
