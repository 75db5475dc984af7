// The site hosts that a broker has made, and the documents on them.
import { isHttp, parseUrl } from '../../../../web/url.js';
import type { CookieStore } from '../../../network/cookie-store.js';
import type { EngineHost } from '../../types.js';
import type { BrokerForWorker, PageConfig } from '../messages.js';
import { hostFor, type Naming } from '../urls.js';
import { Page } from './page.js';
import { SiteHost } from './site-host.js';
import { savedHosts } from './storage.js';

/** Link frames that stay although their host shows no page, so that a return to it is quick. */
const SPARE_LINKS = 6;
const IDLE_MS = 30_000;

export class Sites {
  readonly #hosts = new Map<string, SiteHost>();
  readonly #pages = new Map<string, Page>();

  constructor(
    readonly frame: EngineHost,
    readonly cookies: CookieStore,
    private readonly pattern: string,
    private readonly workerCalls: (host: SiteHost) => BrokerForWorker,
  ) {}

  pages(): Page[] {
    return [...this.#pages.values()];
  }

  get naming(): Naming {
    return { salt: savedHosts().salt, pattern: this.pattern };
  }

  /** With `embedder`, the host of the opaque documents that this site makes from the origin's at `path`. */
  hostOf(origin: string, embedder?: SiteHost, path: string = ''): SiteHost {
    if (embedder?.identity.isOpaque && embedder.identity.origin === origin) return embedder;
    const { naming } = this;
    const host = hostFor(naming, embedder ? `${origin}${path} opaque in ${embedder.identity.host}` : origin);
    if (!this.#hosts.has(host)) {
      const identity = { ...naming, origin, host, isOpaque: Boolean(embedder) };
      this.#hosts.set(host, new SiteHost(identity, this.workerCalls));
    }
    return this.#hosts.get(host)!;
  }

  hostAt(url: string): SiteHost | undefined {
    return this.#hosts.get(parseUrl(url)?.origin ?? '');
  }

  addPage(host: SiteHost, url: URL, ancestors: string[]): Page {
    this.#tidy();
    const page = new Page(host, url, ancestors);
    this.#pages.set(page.id, page);
    return page;
  }

  page(host: SiteHost, id: string | undefined): Page | undefined {
    const page = this.#pages.get(id!);
    return page?.host === host ? page : undefined;
  }

  /** Stands in where the page behind a request is unknown. The most deeply framed has the fewest rights. */
  anyPage(host: SiteHost): Page {
    const [page] = [...this.#pages.values()]
      .filter((each) => each.host === host)
      .reverse()
      .sort(
        (a, b) => +a.life.signal.aborted - +b.life.signal.aborted || b.ancestors.length - a.ancestors.length,
      );
    return page ?? new Page(host, new URL(host.identity.origin), ['null']);
  }

  configFor(page: Page, referrer: string = ''): PageConfig {
    const { host, id, ancestors, cookieContext, url } = page;
    return {
      ...host.identity,
      id,
      brokerOrigin: location.origin,
      link: host.link,
      url: isHttp(url) ? undefined : url.href,
      referrer,
      ancestors,
      cookies: cookieContext ? page.visible(this.cookies.jar.list(cookieContext.site)) : [],
      cookieContext,
      allowsScripts: this.frame.settingsFor(new URL(host.identity.origin)).allow_js,
    };
  }

  /** The origins of the proxied frames above a window, from the browser's own frame tree. */
  ancestorsOf(view: Window): string[] | undefined {
    const outermost = this.frame.iframe.contentWindow;
    const pages = [...this.#pages.values()].reverse();
    const origins = [];
    while (view !== outermost) {
      if (!view.parent || view.parent === view) return undefined;
      view = view.parent;
      // A frame that has no record is an empty one, of its parent's origin.
      const origin = pages.find((page) => page.window === view)?.host.origin;
      if (origin || view === outermost) origins.push(origin ?? 'null');
    }
    return origins;
  }

  close(): void {
    for (const page of this.#pages.values()) this.end(page);
    for (const host of this.#hosts.values()) host.unlink();
  }

  /** The record stays a while, for the navigation that ended the page and for its last beacons. */
  end(page: Page): void {
    page.life.abort();
    page.channel?.close();
    page.channel = undefined;
    page.host.lastUsed = Date.now();
  }

  #tidy(): void {
    const latest = this.pages().findLast((page) => page.window === this.frame.iframe.contentWindow);
    const old = Date.now() - IDLE_MS;
    for (const page of this.#pages.values()) {
      if (page.window?.closed) this.end(page);
      if (page.channel || page.created > old || page === latest) continue;
      this.#pages.delete(page.id);
      for (const [client, { page: id }] of page.host.clients)
        if (id === page.id) page.host.clients.delete(client);
    }
    const inUse = new Set([...this.#pages.values()].map(({ host }) => host));
    const idle = [...this.#hosts.values()].filter(
      (host) => host.isLinked && !inUse.has(host) && host.lastUsed < old,
    );
    for (const host of idle.sort((a, b) => b.lastUsed - a.lastUsed).slice(SPARE_LINKS)) host.unlink();
  }
}
