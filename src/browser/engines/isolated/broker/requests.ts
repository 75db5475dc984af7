// The subresources, fetches and sockets of pages.
import { exposedHeaders, isSafelistedHeader } from '../../../../web/cors.js';
import { pick } from '../../../../web/headers.js';
import { NetworkError } from '../../../../web/request.js';
import { isSameSite } from '../../../../web/site.js';
import { parseUrl } from '../../../../web/url.js';
import { bytesOf, discard, wholeIfHere } from '../../../network/bodies.js';
import type { ProxiedRequest, ProxiedResponse, Route } from '../../../network/fetch.js';
import { cached } from '../../../network/http-cache.js';
import { proxiedSocket } from '../../../network/websocket.js';
import type { EngineHost } from '../../types.js';
import { within } from '../channel.js';
import type {
  PageConfig,
  Reply,
  ScriptUse,
  SocketMessage,
  SocketOpening,
  WorkerRequest,
} from '../messages.js';
import { isScript } from '../script-job.js';
import { LOGIN_HEADER, subresourceUrl, toSite } from '../urls.js';
import { fetchUpgraded } from './mixed-content.js';
import type { Scripts } from './scripts.js';
import type { Sites } from './sites.js';
import type { Page } from './page.js';
import type { SiteHost } from './site-host.js';

const CONNECT_MS = 300;
/** These are of no use in part, and a stream costs a message for each piece. */
const WANTED_WHOLE = /^(script|style|font)$/;
const FOR_EMBEDDING = /^(content-(type|length|range)|accept-ranges|x-content-type-options)$/;

/** Sends over the frame's transport, and tells the debugging panel. */
export function sender(frame: EngineHost): Route['send'] {
  return async (request) => {
    const start = performance.now();
    const network = await frame.network();
    const report = (status: number, transport: string, error?: string): void => {
      const { url, method } = request;
      frame.debug({
        type: 'request',
        url: url.href,
        method,
        status,
        transport,
        ms: performance.now() - start,
        error,
      });
    };
    try {
      const response = await network.request(request);
      report(response.status, await network.ready());
      return response;
    } catch (error) {
      report(0, '', (error as Error).message);
      throw error;
    }
  };
}

/** The real browser has applied the referrer policy to the site host's origin, and so may have cut too much. */
export function referrerOf(
  page: Page,
  { referrer, referrerPolicy, destination, mode, credentials }: WorkerRequest,
): URL | undefined {
  if (!referrer) return referrerPolicy === 'same-origin' ? page.url : undefined;
  const url = parseUrl(toSite(page.host.identity, referrer));
  if (url?.origin === page.url.origin) return url.href === `${url.origin}/` ? page.url : url;
  // What a style sheet or a module refers to has that for its referrer. With cookies, the claim would be worth making.
  const isEmbedded = destination && (mode === 'no-cors' || (mode === 'cors' && credentials !== 'include'));
  return isEmbedded ? url : page.url;
}

const OF_THE_BROWSER = /^(user-agent|dnt|sec-(ch-.*|gpc|purpose))$/;

/** The browser holds a page to these limits, but a worker's word for a request may be anything. */
function toRequest(page: Page, asked: WorkerRequest, signal: AbortSignal): ProxiedRequest {
  const { credentials, redirect, referrerPolicy } = asked;
  const destination = /^(?!document|i?frame)[a-z]+$/.test(asked.destination) ? asked.destination : '';
  // Any other mode would pass for the site's own request.
  const mode = asked.mode === 'no-cors' || asked.mode === 'same-origin' ? asked.mode : 'cors';
  const method = destination ? 'GET' : String(asked.method);
  // Made anew, so that no name or value can smuggle in a second header.
  const { [LOGIN_HEADER]: login, ...headers } = Object.fromEntries(new Headers(asked.headers));
  const hasPreflight = !destination && mode !== 'no-cors';
  const url = subresourceUrl(page.host.identity, asked.url);
  if (login) [url.username = '', url.password = ''] = login.split(':');
  return {
    ...{ url, method, mode, destination, credentials, redirect, referrerPolicy, signal },
    headers: pick(
      headers,
      (name, value) => hasPreflight || isSafelistedHeader(name, value) || OF_THE_BROWSER.test(name),
    ),
    body: /^(GET|HEAD)$/i.test(method) ? undefined : untyped(asked.body),
    client: page.client,
    referrer: referrerOf(page, { ...asked, destination, mode }),
  };
}

/** A Blob's own type would be sent where a request has none. */
export const untyped = (body: unknown): Blob | undefined => (body instanceof Blob ? body.slice() : undefined);

/** A page can read whatever its worker is given. So what it embeds from another site is fetched with no cookies. */
const allowsCredentials: Route['allowsCredentials'] = ({ destination, client, url }, tainting) =>
  tainting !== 'opaque' || !destination || isSameSite(client!.origin, url.origin);

export class Requests {
  readonly #running = new Set<{ page: Page; id: string; url: string; controller: AbortController }>();

  constructor(
    private readonly sites: Sites,
    private readonly scripts: Scripts,
  ) {}

  async fetch(host: SiteHost, asked: WorkerRequest): Promise<Reply> {
    const { sites } = this;
    const page = sites.page(host, asked.page) ?? sites.anyPage(host);
    const running = {
      page,
      id: asked.id,
      url: toSite(host.identity, asked.url),
      controller: new AbortController(),
    };
    this.#running.add(running);
    try {
      if (!/^[\w-]+$/.test(asked.method) || /^(connect|trac[ek])$/i.test(asked.method))
        return { kind: 'error' };
      // Only a script can have set a cookie, and the parser's own requests need not wait for one.
      if (page.connecting && !/^(script|style|font)$/.test(asked.destination))
        await within(CONNECT_MS, page.connecting.promise);
      if (asked.isContent) return this.#fromContent(page, asked);
      const endsWithPage = page.id === asked.page && !asked.keepalive;
      const signal = AbortSignal.any([
        running.controller.signal,
        ...(endsWithPage ? [page.life.signal] : []),
      ]);
      const request = toRequest(page, asked, signal);
      return await this.#reply(
        page,
        request,
        await fetchUpgraded(request, { send: cached(sender(sites.frame), asked.cache), allowsCredentials }),
        asked.script,
      );
    } catch (error) {
      if (error instanceof NetworkError)
        sites.frame.debug({ type: 'error', kind: 'error', url: running.url, message: error.message });
      return { kind: 'error' };
    } finally {
      this.#running.delete(running);
    }
  }

  abort(host: SiteHost, id: string): void {
    for (const each of this.#running) if (each.page.host === host && each.id === id) each.controller.abort();
  }

  /** Not every browser tells a worker of an abort, so the page does. Of two requests alike, either may be meant. */
  abortUrl(page: Page, url: string): void {
    const alike = [...this.#running].filter((each) => each.page === page && each.url === url);
    if (alike.length === 1) alike[0]!.controller.abort();
  }

  /** A worker from a `blob:` or `data:` URL. */
  #fromContent(page: Page, { url, body }: WorkerRequest): Reply {
    return {
      kind: 'response',
      url: toSite(page.host.identity, url),
      isRedirected: false,
      status: 200,
      statusText: '',
      headers: { 'content-type': 'text/javascript' },
      body: body!.stream(),
      tainting: 'basic',
      config: this.#workerConfig(page),
    };
  }

  #workerConfig(page: Page): PageConfig {
    return { ...this.sites.configFor(page), cookies: [] };
  }

  async #reply(
    page: Page,
    { destination }: ProxiedRequest,
    fetched: ProxiedResponse,
    use?: ScriptUse,
  ): Promise<Reply> {
    const { request, response, tainting, location } = fetched;
    if (location || (tainting === 'opaque' && !destination)) {
      discard(response);
      // Where a redirect leads is hidden from a page.
      return location ? { kind: 'redirect', url: page.host.identity.host } : { kind: 'opaque' };
    }
    const headers = {
      ...(tainting !== 'opaque' && exposedHeaders(response.headers, tainting, request.credentials)),
      ...(destination && pick(response.headers, (name) => FOR_EMBEDDING.test(name))),
    };
    return {
      kind: 'response',
      url: request.url.href,
      isRedirected: Boolean(request.redirectedFrom),
      status: response.status,
      statusText: response.statusText,
      headers,
      ...(use && isScript(response)
        ? await this.scripts.rewrite(page.host.identity, request.url.href, response, use)
        : { body: await (WANTED_WHOLE.test(destination) ? bytesOf : wholeIfHere)(response.body) }),
      tainting,
      config: /worker$/.test(destination) ? this.#workerConfig(page) : undefined,
    };
  }
}

export async function openSocket(
  frame: EngineHost,
  page: Page,
  { url, protocols, port }: SocketOpening,
): Promise<void> {
  const post = (...message: SocketMessage): void => port.postMessage(message);
  try {
    const request = { url: new URL(url), protocols: protocols.map(String), client: page.client };
    if (!/^wss?:$/.test(request.url.protocol) || request.protocols.some((name) => /[^!-~]/.test(name)))
      throw new TypeError('Not a WebSocket request.');
    const leave = (): void => socket.close(1001);
    const socket = proxiedSocket(request, await frame.network(), {
      open: (protocol) => post('open', protocol),
      message: (data) => post('message', data),
      close(code, reason) {
        page.life.signal.removeEventListener('abort', leave);
        post('close', code, reason);
      },
    });
    page.life.signal.addEventListener('abort', leave);
    port.onmessage = ({ data: [name, first, second] }) =>
      name === 'send' ? socket.send(first) : socket.close(first, second);
  } catch {
    post('close', 1006, '');
  }
}
