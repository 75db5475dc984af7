// Makes a visit's request as the browser would have, through web/fetch.ts. The browser follows the redirects.
import { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { withoutId } from '../../protocol/session-page.js';
import { Logins, type Login } from '../../web/auth.js';
import { PreflightCache } from '../../web/cors.js';
import { mainFetch, type Fetched, type HttpRequest } from '../../web/fetch.js';
import type { WebRequest } from '../../web/request.js';
import type { Context } from '../context.js';
import type { Body } from './body.js';
import type { SessionCookies } from './cookies.js';
import type { SiteResponse } from './protocols.js';
import { splitRequestHeaders, wireHeaders } from './request-headers.js';
import type { Sessions } from './sessions.js';
import type { Traffic } from './traffic.js';
import { Upstream } from './upstream.js';
import type { Visit } from './visit.js';

const PREFLIGHT_BYTES = 8 * 1024 * 1024;
/** Of one session's logins. The oldest make room. */
const LOGIN_BYTES = 64 * 1024;

export type Exchange = Fetched<Body, SiteResponse>;

function requestOf(visit: Visit, body: Body | undefined): Omit<WebRequest<Body>, 'headers'> {
  const { request, url, client, mode, destination, referrer, notes } = visit;
  const isSparing = mode === 'cors' || visit.flags.includes('a');
  return {
    url,
    client,
    mode,
    destination,
    referrer,
    body,
    method: request.method!,
    streamed: body instanceof Readable,
    redirectedFrom: notes.via?.map((origin) => new URL(origin)),
    credentials:
      notes.credentials ?? (isSparing && !visit.script.withCredentials ? 'same-origin' : 'include'),
    redirect: mode === 'websocket' ? 'error' : 'manual',
    referrerPolicy: notes.policy,
    userActivated: 'sec-fetch-user' in request.headers,
  };
}

export class Fetcher {
  readonly #upstream: Upstream;
  /** By session. `bytes` is about what the sites have put into each. */
  readonly #preflights = new LRUCache<string, { cache: PreflightCache; bytes: number }>({
    maxSize: PREFLIGHT_BYTES,
    maxEntrySize: PREFLIGHT_BYTES / 32,
    sizeCalculation: ({ bytes }) => bytes,
  });

  constructor(
    private readonly context: Context,
    private readonly sessions: Sessions,
  ) {
    this.#upstream = new Upstream(context);
  }

  /** When this resolves, the response's cookies are in the store. */
  async fetch(visit: Visit, traffic: Traffic, cookies: SessionCookies, body?: Body): Promise<Exchange> {
    const { id, session } = visit;
    const given = requestOf(visit, body);
    const { headers, added } = splitRequestHeaders(visit, given);
    const logins = new Logins(session.logins.map((login) => ({ ...login })));
    const { cache, bytes } = this.#preflights.get(id) ?? { cache: new PreflightCache(), bytes: 0 };
    let last: SiteResponse | undefined;
    const send = async (request: HttpRequest<Body>): Promise<SiteResponse> => {
      const isPreflight = 'access-control-request-method' in request.headers;
      last = await this.#send(visit, traffic, {
        ...request,
        headers: { ...(!isPreflight && added), ...request.headers },
      });
      if (isPreflight)
        this.#preflights.set(id, {
          cache,
          bytes: bytes + JSON.stringify([request.url, last.headers]).length,
        });
      return last;
    };
    try {
      await cookies.takeWrites();
      const agent = { send, discard, cookies, logins, preflights: cache };
      const exchange = await mainFetch({ ...given, headers }, agent);
      await this.#keepLogins(visit, session.logins, logins.entries);
      return exchange;
    } catch (error) {
      last?.body.destroy();
      throw error;
    }
  }

  /** Keeps a login for when the site asks. */
  async offerLogin(visit: Visit, username: string, password: string): Promise<void> {
    const logins = new Logins(visit.session.logins);
    logins.offer(visit.url.origin, { username, password });
    await this.#keepLogins(visit, visit.session.logins, logins.entries);
  }

  close(): void {
    this.#upstream.close();
  }

  /** Stores this request's changes alone, so that it does not undo another's. */
  async #keepLogins({ id }: Visit, before: Login[], after: Login[]): Promise<void> {
    if (JSON.stringify(before) === JSON.stringify(after)) return;
    const keyOf = ({ origin, username, password }: Login): string =>
      JSON.stringify([origin, username, password]);
    const known = new Set([...before, ...after].map(keyOf));
    await this.sessions.update(id, 'session', (session) => {
      let bytes = 0;
      const merged = [...session.logins.filter((login) => !known.has(keyOf(login))), ...after];
      return {
        ...session,
        logins: merged.filter((login) => (bytes += JSON.stringify(login).length) <= LOGIN_BYTES),
      };
    });
  }

  async #send(
    visit: Visit,
    traffic: Traffic,
    { url, method, headers, body }: HttpRequest<Body>,
  ): Promise<SiteResponse> {
    const { gate, log } = this.context;
    const { id, request, session, mode } = visit;
    const response = await this.#upstream.send(id, session.httpProxy, {
      url,
      path: withoutId(url.href.slice(url.origin.length).split('#', 1)[0]!, id),
      method,
      headers: wireHeaders(visit, url, headers),
      body: Buffer.isBuffer(body) ? Readable.from([body]) : (body ?? undefined),
      upgrade: mode === 'websocket',
      signal: traffic.signal,
      beforeDial: traffic.beforeDial,
    });
    if (log.enabled('traffic')) {
      const fields = { method, url: withoutId(url.origin + url.pathname, id), status: response.status };
      log.traffic('Proxied a request', { client: gate.origins.clientAddress(request), ...fields });
    }
    return response;
  }
}

/** A short body is read to its end, which keeps the connection. */
export function discard({ status, headers, body }: SiteResponse): void {
  if (status === 204 || Number(headers['content-length']) <= 16_384) body.resume();
  else body.destroy();
}
