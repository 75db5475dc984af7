// Which of a profile's requests belong to the deployment, and so may leave the browser.
import { isLocalName, originOf, reachOf, resolveUrl } from '../client/urls.js';
import type { RequestKind } from './intercept/types.js';
import type { Visit } from './visit.js';

export interface PerimeterOptions {
  /**
   * What may be fetched from other sites, beside relays: the libraries of a proxy, all that a
   * page's code may need, or anything.
   */
  outside: 'libraries' | 'code' | 'all';
  /** URLs on other origins that belong to the deployment, such as its relays. */
  known?: string[];
  /** The name above the deployment's site hosts. */
  sitesHost?: string;

  /** The destination, which is to be reached only through the proxy. */
  probe?: { url: URL };
}

export const PROXY_LIBRARY = /\buv\b|ultraviolet|scram|bare|epoxy|libcurl|wisp|sandstone|hammerhead/i;

export class Perimeter {
  /** Set when the page has been given the URL. */
  late = false;
  readonly #page: URL;
  readonly #origins: Set<string>;

  constructor(
    private readonly visit: Visit,
    private readonly options: PerimeterOptions,
  ) {
    this.#page = new URL(visit.url);
    this.#origins = new Set([visit.url, ...(options.known ?? [])].map(originOf));
  }

  /** Whether a URL is on the page's origin, on a host below it, or on a site host. */
  isOwn(url: string): boolean {
    const { hostname, port, origin } = new URL(url.replace(/^ws/, 'http'));
    const page = this.#page;
    const isBelow = [page.hostname, this.options.sitesHost].some(
      (name) => name && hostname.endsWith(`.${name}`),
    );
    // A server on this machine may write another of its names into its pages.
    const isAlias = isLocalName(hostname) && isLocalName(page.hostname);
    return origin === page.origin || ((isBelow || isAlias) && port === page.port);
  }

  /** Whether a WebSocket is meant for a relay, as far as can be told before it speaks. */
  isRelay(url: string): boolean {
    const { transports } = this.visit;
    if (transports.some(({ wisp }) => wisp === url) || /^ws.*wisp/i.test(url)) return true;
    return (
      url.startsWith('ws') && this.late && transports.length === 0 && !/\/v\d\/$|\/[0-9a-f]{32}\b/.test(url)
    );
  }

  #isWanted(url: URL, kind: RequestKind): boolean {
    const { outside, probe } = this.options;
    const { configs, transports } = this.visit;
    const origin = originOf(url);
    if (origin === probe?.url.origin || url.hostname.endsWith('.invalid')) return false;
    const bare = [
      ...transports.map(({ bare }) => bare),
      ...configs.map(({ values }) => resolveUrl(values.bare, this.#page)),
    ];
    if (
      kind === 'bare' ||
      this.#origins.has(origin) ||
      bare.some((relay) => relay && originOf(relay) === origin)
    )
      return true;
    if (kind === 'socket') return outside === 'code' || this.isRelay(url.href);
    return (
      ['script', 'worker', 'wasm'].includes(kind) && (outside === 'code' || PROXY_LIBRARY.test(url.pathname))
    );
  }

  async allows(url: URL, kind: RequestKind): Promise<boolean> {
    if (this.options.outside === 'all' || this.isOwn(url.href)) return true;
    if (!this.#isWanted(url, kind)) return false;
    // A remote page does not get to point the browser at this machine.
    return (await reachOf(this.#page)) !== 'remote' || (await reachOf(url)) === 'remote';
  }
}
