// The path of a proxied request: session, destination, rewriter, browser.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { ERROR_HEADER, RESPONSE_HEADER, STAYED_COOKIE } from '../../protocol/session-page.js';
import { formatSessionUrl, parseSessionUrl, type SessionUrl } from '../../protocol/shuffle.js';
import { credentialsOf } from '../../web/auth.js';
import { isDownload } from '../../web/download.js';
import { contentTypeOf } from '../../web/mime.js';
import { referrerPolicyOf } from '../../web/referrer.js';
import { NetworkError } from '../../web/request.js';
import { isOpaqueBlocked, sniffType } from '../../web/sniff.js';
import { parseUrl } from '../../web/url.js';
import type { Context } from '../context.js';
import { sendUpgradeRefusal } from '../gate/index.js';
import { refuseUpgrade } from '../upgrades.js';
import { originsOf } from './origins.js';
import { bodyOf, messageOf, peek } from './body.js';
import type { Budget } from './budget.js';
import { SessionCookies } from './cookies.js';
import { Downloads } from './downloads.js';
import { discard, Fetcher, type Exchange } from './exchange.js';
import { asVisitError, VisitError } from './failures.js';
import { confirmationPage, foreignError, isForeign } from './foreign.js';
import { contentPolicy, nameFile, responseHeaders } from './response-headers.js';
import { kindOf, Rewriter, type PageFacts } from './rewrite/index.js';
import { sendFailure } from './send-failure.js';
import type { Sessions } from './sessions.js';
import { Traffic } from './traffic.js';
import { readVisit, type Visit } from './visit.js';
import { Watchlist } from './watchlist.js';
import { joinSockets } from './websocket.js';

const NO_STORE = { 'cache-control': 'no-store' };

/** Gives a document of no type one, and refuses another origin's document or data to an element. */
async function sniff(visit: Visit, { request, response, tainting, location }: Exchange): Promise<void> {
  const { status, headers, body } = response;
  if (location || [204, 205, 304].includes(status) || request.method === 'HEAD') return;
  const start = (): Promise<Uint8Array> =>
    peek(body, String(headers['content-encoding'] ?? '').toLowerCase());
  if (visit.isNavigation && !contentTypeOf(headers)) {
    const bytes = await start();
    if (bytes.length > 0) headers['content-type'] = sniffType(bytes, headers);
  }
  if (tainting === 'opaque' && visit.destination && (await isOpaqueBlocked(headers, start)))
    throw new NetworkError(
      'cors',
      `${request.url.origin} sent a document or data, which another origin may not embed.`,
    );
}

export class Pipeline {
  readonly #fetcher: Fetcher;
  readonly #rewriter: Rewriter;
  readonly #downloads = new Downloads();
  readonly #watchlist = new Watchlist(async (id) => (await this.sessions.get(id, 'session')) !== undefined);

  /** `version` is that of the client's files. */
  constructor(
    private readonly context: Context,
    private readonly sessions: Sessions,
    private readonly budget: Budget,
    private readonly mainPort: () => number | undefined,
    version: string,
  ) {
    this.#fetcher = new Fetcher(context, sessions);
    this.#rewriter = new Rewriter(context, version);
  }

  /** Never rejects. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { config } = this.context;
    const link = parseSessionUrl(request.url!, config.basePath);
    let visit: Visit | undefined;
    try {
      const traffic = this.#traffic(request, 'streams', response);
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
      this.#watchlist.add(visit.id, response);
      this.#allowOwnFrames(visit, response);
      const elsewhere = this.#properUrl(visit, link);
      if (elsewhere) return void response.writeHead(307, { location: elsewhere, ...NO_STORE }).end();
      if (!isForeign(this.context, visit)) return await this.#respond(visit, response, traffic);
      if (request.method !== 'GET' || !visit.isNavigation) throw foreignError(this.context);
      response.writeHead(200, { 'content-type': 'text/html; charset=utf-8', ...NO_STORE });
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
      const traffic = this.#traffic(request, 'connections', socket);
      socket.once('close', () => traffic.end(false));
      if (socket.destroyed) return traffic.end(false);
      traffic.signal.addEventListener('abort', () => socket.destroy());
      const visit = await this.#read(request, parseSessionUrl(request.url!, config.basePath)!);
      this.#watchlist.add(visit.id, socket);
      if (isForeign(this.context, visit)) throw foreignError(this.context);
      const cookies = this.#cookies(visit);
      const exchange = await this.#fetcher.fetch(visit, traffic, cookies);
      const { status, body } = exchange.response;
      socket.once('close', () => body.destroy());
      const news = await cookies.news();
      if (status !== 101 || socket.destroyed) {
        body.destroy();
        return refuseUpgrade(socket, status < 400 ? 502 : status, 'The site refused the WebSocket.\n');
      }
      socket.unshift(head);
      joinSockets(
        socket,
        body as Duplex,
        { ...responseHeaders(visit, exchange), 'set-cookie': news },
        traffic,
      );
    } catch (error) {
      const { status, message, code } = asVisitError(error);
      refuseUpgrade(socket, status, `${message}\n`, { [ERROR_HEADER]: code });
    }
  }

  close(): Promise<void> {
    this.#downloads.close();
    this.#fetcher.close();
    return this.#rewriter.close();
  }

  #traffic(request: IncomingMessage, kind: 'streams' | 'connections', visitor: { destroy(): void }): Traffic {
    const address = this.context.gate.origins.clientAddress(request);
    const traffic = new Traffic(this.context, address, kind, this.budget, () => visitor.destroy());
    this.context.gate.limits.pending.release(request.socket);
    return traffic;
  }

  #read(request: IncomingMessage, link: SessionUrl): Promise<Visit> {
    const origins = originsOf(this.context, request, this.mainPort());
    return readVisit(this.context, this.sessions, request, link, origins);
  }

  /** Where a request belongs, if it is a path that escaped the rewriter, or an outermost page on the frames' port. */
  #properUrl(visit: Visit, link: SessionUrl | undefined): string | undefined {
    const { request, url, origin, main, flags, basePath, id, session } = visit;
    if (!link) {
      const { href } = parseUrl(url.origin + request.url) ?? url;
      return formatSessionUrl(origin + basePath + id, href, session.dictionary);
    }
    const isFrameless = visit.isNavigation && !flags.includes('i');
    return origin !== main && isFrameless ? main + request.url : undefined;
  }

  #allowOwnFrames({ origin, crossOrigin }: Visit, response: ServerResponse): void {
    const framing = this.context.gate.origins.framingHeaders['content-security-policy']!;
    if (origin === crossOrigin) return void response.setHeader('content-security-policy', framing);
    response.removeHeader('x-frame-options');
    response.setHeader('content-security-policy', `${framing} ${crossOrigin}`);
  }

  #cookies(visit: Visit): SessionCookies {
    return new SessionCookies(visit, this.sessions, this.context.config.sessions.maxCookieBytes);
  }

  /** With `k` the client stores its writes and gets the cookies as they are. With `l` it stores a login. */
  async #serveClient(visit: Visit, response: ServerResponse, traffic: Traffic): Promise<void> {
    // A ProxyFrame navigates here when it needs a URL that brings no page.
    if (visit.request.method !== 'POST') return void response.writeHead(204, NO_STORE).end();
    const message = await messageOf(visit, traffic);
    if (visit.flags === 'l') {
      const url = parseUrl(String(message));
      const login = url && credentialsOf(url);
      if (login) await this.#fetcher.offerLogin(visit, login.username, login.password);
      return void response.writeHead(login ? 204 : 400, NO_STORE).end();
    }
    const cookies = this.#cookies(visit);
    await cookies.takeWrites(message);
    const [snapshot, news] = [await cookies.snapshot(), await cookies.news()];
    response.writeHead(200, { ...NO_STORE, 'content-type': 'application/json', 'set-cookie': news });
    response.end(JSON.stringify(snapshot));
  }

  async #pageFacts(
    { id, url }: Visit,
    { sent, challenge }: Exchange,
    cookies: SessionCookies,
  ): Promise<PageFacts> {
    const isSynced = !this.context.config.sessions.disableLocalStorageSync;
    const [snapshot, storage] = await Promise.all([
      cookies.snapshot(),
      isSynced && this.sessions.get(id, 'storage'),
    ]);
    return {
      cookies: snapshot,
      referrer: sent.referer ?? '',
      realm: challenge?.realm,
      storedAt: storage
        ? (storage.origins.find(({ origin }) => origin === url.origin)?.timestamp ?? 0)
        : null,
    };
  }

  async #respond(visit: Visit, response: ServerResponse, traffic: Traffic): Promise<void> {
    if (visit.flags === 'k' || visit.flags === 'l') return this.#serveClient(visit, response, traffic);
    const cookies = this.#cookies(visit);
    const exchange =
      this.#downloads.take(visit) ??
      (await this.#fetcher.fetch(visit, traffic, cookies, await bodyOf(visit, traffic)));
    const site = exchange.response;
    const { status, body } = site;
    let isOffered = false;
    if (response.destroyed) return void body.destroy();
    response.once('close', () => isOffered || body.destroy());

    if (exchange.tainting === 'opaque' && !visit.destination && !exchange.location) {
      discard(site);
      const news = await cookies.news();
      return void response
        .writeHead(204, { ...NO_STORE, [RESPONSE_HEADER]: 'opaque', 'set-cookie': news })
        .end();
    }
    await sniff(visit, exchange);
    const headers = responseHeaders(visit, exchange);
    const kind = exchange.challenge && visit.isNavigation ? 'page' : kindOf(visit, site);
    const marks: string[] = [];
    if (!kind && visit.mode === 'navigate' && !exchange.location) nameFile(visit, exchange, headers);
    if (!kind && visit.isNavigation && (isDownload(site) || status === 204 || status === 205)) {
      marks.push(`${STAYED_COOKIE}=${randomUUID()};path=${visit.basePath};max-age=10`);
      // From the browser's cache it would come with no cookie, and a ProxyFrame would wait for good.
      Object.assign(headers, NO_STORE);
      const offer = status === 200 && this.#downloads.offer(visit, exchange);
      if ((isOffered = Boolean(offer)))
        return void response
          .writeHead(204, {
            ...NO_STORE,
            'set-cookie': [...marks, offer as string, ...(await cookies.news())],
          })
          .end();
    }

    const source = traffic.meter('bytesDown');
    const breakOff = (error?: Error): unknown =>
      body.readableEnded || source.destroy(error ?? new Error('cut short'));
    body
      .on('error', breakOff)
      .on('close', breakOff)
      .pipe(source.on('error', () => {}));
    if (body.destroyed) breakOff();
    const what = kind === 'page' ? () => this.#pageFacts(visit, exchange, cookies) : kind;
    const policy = referrerPolicyOf(site.headers);
    const rewritten =
      what && (await this.#rewriter.rewrite(what, { visit, traffic, policy }, source, headers));
    headers['set-cookie'] = [...marks, ...(await cookies.news())];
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
    if (!rewritten && source.errored) throw source.errored;
    response.writeHead(status, site.statusText, headers);
    if (rewritten) {
      // It is held until the visitor has read it, or has been idle for too long.
      traffic.signal.addEventListener('abort', () => response.destroy());
      return void response.end(rewritten);
    }
    if (!headers['content-length']) response.flushHeaders();
    source.on('error', () => response.destroy()).pipe(response);
  }
}
