// The rules of web/ over a transport. Every request of every engine in the browser comes through here.
import { Logins } from '../../web/auth.js';
import { PreflightCache } from '../../web/cors.js';
import { mainFetch, type Fetched, type UserAgent } from '../../web/fetch.js';
import { NetworkError, type WebRequest } from '../../web/request.js';
import { isOpaqueBlocked } from '../../web/sniff.js';
import { failure } from '../transports/failures.js';
import { toHeaders } from '../transports/headers.js';
import type { RawResponse } from '../transports/types.js';
import { discard, peek } from './bodies.js';
import { cookieStore } from './cookie-store.js';

/** It may have to be sent again, so it is no stream. */
export type RequestBody = Exclude<BodyInit, ReadableStream>;
export type ProxiedRequest = WebRequest<RequestBody>;
export type ProxiedResponse = Fetched<RequestBody, RawResponse>;
type Agent = UserAgent<RequestBody, RawResponse>;

/** What an engine brings to a request. */
export interface Route extends Pick<Agent, 'send' | 'allowsCredentials'> {
  /** Given to the cookie store's listeners, with the cookies that the response sets. */
  source?: unknown;
}

let memory: Pick<Agent, 'preflights' | 'logins'> | undefined;
const forget = (): void => void (memory = undefined);

const acceptLanguage = (): string =>
  navigator.languages.map((tag, at) => (at ? `${tag};q=${Math.max(10 - at, 1) / 10}` : tag)).join();

/** Rejects with a NetworkError where a browser would refuse, and else with what `send` throws. */
export async function proxiedFetch(
  request: ProxiedRequest,
  { source, ...route }: Route,
): Promise<ProxiedResponse> {
  const store = await cookieStore();
  store.onClear(forget);
  const agent: Agent = {
    ...route,
    ...(memory ??= { preflights: new PreflightCache(), logins: new Logins() }),
    discard,
    cookies: {
      header: (url, context) => store.jar.header(url, context),
      store: (lines, url, context) => store.store(lines, url, context, 'http', source),
    },
  };
  const headers = { 'accept-language': acceptLanguage(), ...request.headers };
  const fetched = await mainFetch({ ...request, headers }, agent).catch((error: unknown) => {
    throw error instanceof NetworkError && error.code === 'redirect-loop'
      ? failure('redirect-loop', request.url.host)
      : error;
  });
  const { response, tainting } = fetched;
  if (
    tainting === 'opaque' &&
    request.destination &&
    (await isOpaqueBlocked(response.headers, () => peek(response)))
  ) {
    discard(response);
    throw new NetworkError(
      'cors',
      `${request.url.href} is a document or data, which another origin may not embed.`,
    );
  }
  return fetched;
}

/** A GET for the front end itself, as of a page's icon. It follows redirects and has no cookies. */
export async function plainGet(url: URL, send: Route['send']): Promise<Response> {
  const request: ProxiedRequest = {
    url,
    method: 'GET',
    headers: { accept: '*/*' },
    mode: 'no-cors',
    destination: 'image',
    credentials: 'omit',
    redirect: 'follow',
  };
  const { status, headers, body } = (await proxiedFetch(request, { send })).response;
  return new Response(body, { status, headers: toHeaders(headers) });
}
