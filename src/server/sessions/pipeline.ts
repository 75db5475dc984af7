// The path of a proxied request: session, destination, cookies, rewriter, browser.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline as pipe, type Duplex, type Readable } from 'node:stream';
import { isDownload } from '../../protocol/downloads.js';
import { STAYED_COOKIE, withoutId } from '../../protocol/session-page.js';
import { parseSessionUrl, type SessionUrl } from '../../protocol/shuffle.js';
import type { Context } from '../context.js';
import { sendUpgradeRefusal } from '../gate/index.js';
import { clientKey } from '../limits/index.js';
import { refuseUpgrade } from '../upgrades.js';
import { addressesOf } from './addresses.js';
import { bodyOf } from './body.js';
import type { Budget } from './budget.js';
import { CookieExchange } from './cookies.js';
import { Downloads, type Exchange } from './downloads.js';
import { asVisitError, VisitError } from './failures.js';
import { contentPolicy, passesCors, requestHeaders, responseHeaders } from './headers.js';
import { kindOf, Rewriter } from './rewrite/index.js';
import { sendFailure } from './send-failure.js';
import type { Sessions } from './sessions.js';
import { confirmationPage, isFromStranger, strangerError } from './strangers.js';
import { Traffic } from './traffic.js';
import { Upstream } from './upstream.js';
import { isNavigation, proxyUrl, readVisit, webUrl, type Visit } from './visit.js';
import { joinSockets } from './websocket.js';

export class Pipeline {
  readonly #upstream: Upstream;
  readonly #rewriter: Rewriter;
  readonly #downloads = new Downloads();

  constructor(
    private readonly context: Context,
    private readonly sessions: Sessions,
    private readonly budget: Budget,
    private readonly mainPort: () => number | undefined,
  ) {
    this.#upstream = new Upstream(context);
    this.#rewriter = new Rewriter(context, sessions);
  }

  /** Never rejects. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { config } = this.context;
    const link = parseSessionUrl(request.url!, config.basePath);
    let visit: Visit | undefined;
    try {
      const traffic = this.#traffic(request, 'streams');
      response.once('close', () => traffic.end(response.writableFinished && request.complete));
      if (request.socket.destroyed) return traffic.end(false);
      if (request.headers['service-worker']) {
        const fix = 'It would control the proxy itself.';
        throw new VisitError(
          403,
          'engine',
          'service-worker',
          'A site may not install a service worker.',
          fix,
        );
      }
      visit = await this.#read(request, link ?? parseSessionUrl(request.headers.referer!, config.basePath)!);
      this.#allowOwnFrames(visit, response);
      const elsewhere = this.#properUrl(visit, link);
      if (elsewhere)
        return void response.writeHead(307, { location: elsewhere, 'cache-control': 'no-store' }).end();
      if (!isFromStranger(this.context, visit)) return await this.#exchange(visit, response, traffic);
      if (request.method !== 'GET' || !isNavigation(request)) throw strangerError(this.context);
      response.writeHead(200, { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store' });
      response.end(confirmationPage(visit));
    } catch (error) {
      sendFailure(this.context, asVisitError(error), response, link, visit?.url);
    }
  }

  async upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const { config, gate } = this.context;
    const refusal = await gate.check(request, 'open');
    if (refusal) return sendUpgradeRefusal(socket, refusal);
    try {
      const traffic = this.#traffic(request, 'connections');
      socket.once('close', () => traffic.end(false));
      if (socket.destroyed) return traffic.end(false);
      traffic.signal.addEventListener('abort', () => socket.destroy());
      const visit = await this.#read(request, parseSessionUrl(request.url!, config.basePath)!);
      if (isFromStranger(this.context, visit)) throw strangerError(this.context);
      const { answer, headers } = await this.#ask(visit, traffic, { upgrade: true });
      if (answer.status !== 101 || socket.destroyed) {
        answer.body.destroy();
        return refuseUpgrade(
          socket,
          answer.status < 400 ? 502 : answer.status,
          'The site refused the WebSocket.\n',
        );
      }
      socket.unshift(head);
      joinSockets(socket, answer.body as Duplex, headers, traffic);
    } catch (error) {
      const { status, message, code } = asVisitError(error);
      refuseUpgrade(socket, status, `${message}\n`, { 'X-Proxyctl-Error': code });
    }
  }

  close(): Promise<void> {
    this.#downloads.close();
    this.#upstream.close();
    return this.#rewriter.close();
  }

  #traffic(request: IncomingMessage, kind: 'streams' | 'connections'): Traffic {
    const address = this.context.gate.origins.clientAddress(request);
    return new Traffic(this.context, address, kind, this.budget.lease(clientKey(address)));
  }

  #read(request: IncomingMessage, link: SessionUrl): Promise<Visit> {
    const addresses = addressesOf(this.context, request, this.mainPort());
    return readVisit(this.context, this.sessions, request, link, addresses);
  }

  /** Where a request belongs, if it is a path that escaped the rewriter, or a whole tab on the frames' port. */
  #properUrl(visit: Visit, link: SessionUrl | undefined): string | undefined {
    const { request, url, origin, main, flags } = visit;
    if (!link) return proxyUrl(visit, webUrl(url.origin + request.url) ?? url);
    const isFrameless = request.headers['sec-fetch-dest'] === 'document' && !flags.includes('i');
    return origin !== main && isFrameless ? main + request.url : undefined;
  }

  #allowOwnFrames({ origin, crossOrigin }: Visit, response: ServerResponse): void {
    const framing = this.context.gate.origins.framingHeaders['content-security-policy']!;
    if (origin === crossOrigin) return void response.setHeader('content-security-policy', framing);
    response.removeHeader('x-frame-options');
    response.setHeader('content-security-policy', `${framing} ${crossOrigin}`);
  }

  /** When this resolves, the answer's cookies are in the store. */
  async #ask(
    visit: Visit,
    traffic: Traffic,
    { body, upgrade }: { body?: Readable; upgrade?: boolean },
  ): Promise<Exchange> {
    const { gate, log } = this.context;
    const { request, id, url } = visit;
    const cookies = this.#cookies(visit);
    await cookies.takeFromPage();
    const answer = await this.#upstream.send(id, visit.session.httpProxy, {
      url,
      path: withoutId(url.href.slice(url.href.indexOf('/', url.protocol.length + 2)).split('#', 1)[0]!, id),
      method: request.method!,
      headers: { ...requestHeaders(visit), ...(upgrade && { Connection: 'Upgrade', Upgrade: 'websocket' }) },
      body,
      upgrade,
      signal: traffic.signal,
      beforeDial: traffic.beforeDial,
    });
    if (log.enabled('traffic')) {
      const client = gate.origins.clientAddress(request);
      const fields = {
        method: request.method,
        url: withoutId(url.origin + url.pathname, id),
        status: answer.status,
      };
      log.traffic('Proxied a request', { client, ...fields });
    }
    try {
      const headers = responseHeaders(visit, answer.status, answer.headers);
      headers['set-cookie'] = await cookies.takeFromSite(answer.headers['set-cookie']);
      return { answer, headers };
    } catch (error) {
      answer.body.destroy();
      throw error;
    }
  }

  #cookies(visit: Visit): CookieExchange {
    return new CookieExchange(visit, this.sessions, this.context.config.sessions.maxCookieBytes);
  }

  /** The client asks for this when a script has set a cookie, in case the page makes no other request. */
  async #keepCookies(visit: Visit, response: ServerResponse): Promise<void> {
    const cookies = this.#cookies(visit);
    await cookies.takeFromPage();
    response
      .writeHead(204, { 'set-cookie': await cookies.takeFromSite(), 'cache-control': 'no-store' })
      .end();
  }

  /** Tells a ProxyFrame of a navigation that brings no page. True if that has answered the request. */
  #stay(visit: Visit, exchange: Exchange, response: ServerResponse): boolean {
    const { status, headers: received } = exchange.answer;
    const saved = isDownload(status, received['content-type'], received['content-disposition']);
    if (!saved && status !== 204 && status !== 205) return false;
    const cookies = exchange.headers['set-cookie'] as string[];
    cookies.push(`${STAYED_COOKIE}=${randomUUID()};path=${visit.basePath};max-age=10`);
    // From the browser's cache it would come with no cookie, and the frame would wait for good.
    exchange.headers['cache-control'] = 'no-store';
    const offer = status === 200 && this.#downloads.offer(visit, exchange);
    if (offer)
      response.writeHead(204, { 'set-cookie': [...cookies, offer], 'cache-control': 'no-store' }).end();
    return Boolean(offer);
  }

  async #exchange(visit: Visit, response: ServerResponse, traffic: Traffic): Promise<void> {
    const { request } = visit;
    if (visit.flags === 'k') return this.#keepCookies(visit, response);
    const body = await bodyOf(visit, traffic);
    const { answer, headers } = this.#downloads.take(visit) ?? (await this.#ask(visit, traffic, { body }));
    const { status } = answer;
    const kind = kindOf(visit, answer);
    if (!kind && isNavigation(request) && this.#stay(visit, { answer, headers }, response)) return;
    const source = pipe(answer.body, traffic.meter('bytesDown'), () => {});
    response.once('close', () => source.destroy());
    if (response.destroyed) return void source.destroy();
    if (status !== 304 && !passesCors(visit, answer.headers)) {
      throw new VisitError(
        403,
        'destination',
        'cors',
        'The site does not share this answer with the page.',
        '',
      );
    }

    const rewritten = kind && (await this.#rewriter.rewrite(kind, visit, source, headers, traffic.lease));
    // A 304 would put its policy in the place of the one that is cached.
    const framing = response.getHeader('content-security-policy');
    if (status === 304) response.removeHeader('content-security-policy');
    else
      headers['content-security-policy'] =
        `${framing}; ${contentPolicy(visit, kind === 'page' || kind === 'script')}`;
    headers['referrer-policy'] = 'strict-origin-when-cross-origin';
    if (!rewritten) headers['x-accel-buffering'] = 'no';
    // The gate has said who may read this, and a cache has to know.
    if (response.hasHeader('vary') && headers.vary) headers.vary = `${headers.vary}, origin`;
    response.writeHead(status, answer.statusText, headers);
    if (rewritten) return void response.end(rewritten);
    if (!headers['content-length']) response.flushHeaders();
    pipe(source, response, () => {});
  }
}
