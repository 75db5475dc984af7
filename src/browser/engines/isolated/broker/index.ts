// The broker runs in the front end and holds all that is of value: the transport, the cookies and the logins.
// It serves each site host with the rights of the origin that the browser reports for it, and no others.
import { isHttp } from '../../../../web/url.js';
import type { CookieStore } from '../../../network/cookie-store.js';
import type { EngineHost } from '../../types.js';
import { Channel } from '../channel.js';
import type { BrokerForPage, BrokerForWorker, Greeting, SocketOpening } from '../messages.js';
import { download, Navigations } from './navigations.js';
import type { Page } from './page.js';
import { openSocket, Requests } from './requests.js';
import { Scripts } from './scripts.js';
import type { SiteHost } from './site-host.js';
import { Sites } from './sites.js';
import { Tab } from './tab.js';

export class Broker {
  readonly sites: Sites;
  readonly tab: Tab;
  readonly navigations: Navigations;
  readonly requests: Requests;
  readonly #scripts: Scripts;
  readonly #life = new AbortController();

  constructor(
    readonly frame: EngineHost,
    readonly cookies: CookieStore,
    pattern: string,
  ) {
    this.sites = new Sites(frame, cookies, pattern, (host) => this.#workerCalls(host));
    this.#scripts = new Scripts(frame);
    this.tab = new Tab(frame, this.#life.signal);
    this.navigations = new Navigations(this.sites, this.tab);
    this.requests = new Requests(this.sites, this.#scripts);
    const { signal } = this.#life;
    addEventListener('message', (event) => this.#greeted(event), { signal });
    frame.iframe.addEventListener('load', () => void this.tab.frameLoaded(), { signal });
    const stop = cookies.watch((changes, source) =>
      Promise.all(this.sites.pages().map((page) => page !== source && page.cookiesChanged(changes))),
    );
    signal.addEventListener('abort', stop);
  }

  close(): void {
    this.#life.abort();
    this.sites.close();
    this.#scripts.close();
  }

  #greeted({ origin, source, data, ports: [port] }: MessageEvent): void {
    const host = this.sites.hostAt(origin);
    const greeting = data as
      Greeting | (SocketOpening & { proxyctl: 'socket'; page: string; link: string }) | null;
    if (!host || !greeting) return;
    if (greeting.proxyctl === 'link') host.greeted(source, greeting.error);
    else if (greeting.proxyctl === 'page' && port) this.#connect(host, greeting.id, port, source as Window);
    else if (greeting.proxyctl === 'socket' && port && greeting.link === host.link)
      void openSocket(this.frame, this.sites.page(host, greeting.page) ?? this.sites.anyPage(host), {
        ...greeting,
        port,
      });
    else if (greeting.proxyctl === 'bootstrap') {
      this.tab.bootstrapping(source);
      host.connect().then(
        () => (source as Window).postMessage({}, origin),
        (error: unknown) => this.tab.failed(error),
      );
    }
  }

  #connect(host: SiteHost, id: string, port: MessagePort, view?: Window): void {
    const page = this.sites.page(host, id);
    if (!page || page.channel) return;
    page.window = view;
    page.ancestors = (view && this.sites.ancestorsOf(view)) ?? page.ancestors;
    page.channel = new Channel(port, this.#pageCalls(page));
    const { cookies, cookieContext } = this.sites.configFor(page);
    if (cookieContext) page.channel.tell('cookies', { cookies, context: cookieContext });
    // After what the page has said so far, such as a cookie that its next request is to carry.
    page.channel.ask('cookies', { cookies: [] }).then(page.connecting?.resolve, page.connecting?.resolve);
  }

  #pageCalls(page: Page): BrokerForPage {
    const { tab, frame } = this;
    return {
      started: (place) => tab.started(page, place),
      moved: (place) => tab.moved(page, place),
      title: (title) => tab.titled(page, String(title)),
      loaded: () => tab.loaded(page),
      gone: () => this.sites.end(page),
      navigating: ({ url, placement }) => this.navigations.announce(page, new URL(url), placement),
      leaving: (url) => tab.leaving(page, new URL(url)),
      stopped: () => tab.stopped(page),
      navigateTop: ({ url, form }) => this.navigations.replaceOutermost(page, new URL(url), form),
      external: (url) => void (isHttp(new URL(url)) || frame.follow(url)),
      download: (what) => download(frame, page, what),
      setCookie: (line) => {
        const { cookieContext, url, host } = page;
        page.cookieWrites++;
        const from = isHttp(url) ? url : new URL(host.identity.origin);
        if (cookieContext) void this.cookies.store([String(line)], from, cookieContext, 'script', page);
      },
      socket: (opening) => void openSocket(this.frame, page, opening),
      abort: (url) => this.requests.abortUrl(page, url),
      synchronous: () =>
        frame.unsupported('This page tried to wait for a request, which the isolated engine cannot do.', [
          'session',
        ]),
      error: ({ kind, message }) =>
        frame.debug({
          type: 'error',
          kind: kind === 'rejection' || kind === 'hook' ? kind : 'error',
          url: page.url.href,
          message: String(message),
        }),
    };
  }

  #workerCalls(host: SiteHost): BrokerForWorker {
    return {
      request: async (request) => {
        host.lastUsed = Date.now();
        const { after } = request;
        if (after) await this.sites.page(host, after.page)?.cookiesHeard(after.count);
        return request.mode === 'navigate'
          ? this.navigations.fromWorker(host, request)
          : this.requests.fetch(host, request);
      },
      abort: (id) => this.requests.abort(host, id),
      expects: (url) => this.navigations.expects(host, url),
      client: (record) =>
        void (this.sites.page(host, record.page) && host.clients.set(record.client, record)),
      page: ({ id, port }) => this.#connect(host, id, port),
      debug: (event) =>
        void (
          event.type === 'rewrite' &&
          this.frame.debug({
            type: 'rewrite',
            kind: 'html',
            url: String(event.url),
            ms: Number(event.ms),
          })
        ),
    };
  }
}
