// Turns the URLs that a browser saw back into the site's.
import { destinationOf, parseSessionUrl } from '../../protocol/shuffle.js';
import { homeOf, OWN_PATH, sitesHostFor } from '../../protocol/sites.js';
import type { Server } from '../server.js';
import type { Setup } from '../url/setup.js';
import { decodeWorkerUrl } from '../url/worker.js';

export class UrlDecoder {
  private readonly own: Set<string>;
  private readonly prefixes: string[];
  /** Of the session in use. */
  dictionary: string | null = null;
  /** The sites' origins, by those of their site hosts. */
  private readonly origins = new Map<string, string>();
  private readonly sitesHost: string | undefined;

  constructor(
    { root, wisp, bare, manifest }: Server,
    readonly setup: Setup,
  ) {
    this.sitesHost = manifest && sitesHostFor(root.hostname, manifest.sitesHost);
    this.own = new Set(
      [root, homeOf(root, manifest?.sitesHost), wisp, bare].flatMap((url) => url?.host ?? []),
    );
    this.prefixes = setup.schemes.map(({ prefix }) => root.origin + prefix);
  }

  addSiteHost(onHost: string, url: string): void {
    this.origins.set(new URL(onHost).origin, new URL(url).origin);
  }

  isProxied(url: string): boolean {
    return (
      this.prefixes.some((prefix) => url.startsWith(prefix)) ||
      parseSessionUrl(url, this.setup.basePath) !== undefined
    );
  }

  /** Whether a request went to the proxy. */
  isOwn(url: string): boolean {
    const { host, hostname } = new URL(url);
    const isSiteHost = this.sitesHost !== undefined && hostname.endsWith(`.${this.sitesHost}`);
    return this.own.has(host) || isSiteHost || this.isProxied(url);
  }

  /** Undefined for what is not a proxied URL that we can read. */
  decode(url: string): string | undefined {
    const [, host = '', path = ''] = /^(https?:\/\/[^/]+)(.*)/s.exec(url) ?? [];
    if (this.origins.has(host)) return path.startsWith(OWN_PATH) ? undefined : this.origins.get(host) + path;
    if (!this.isProxied(url)) return undefined;
    const link = parseSessionUrl(url, this.setup.basePath);
    return link
      ? destinationOf(link, this.dictionary)
      : (decodeWorkerUrl(url, this.setup, { sure: true })?.url ?? undefined);
  }

  decodeWithin(text: string): string {
    return text.replace(
      /https?:\/\/[^\s"'`<>)]+?(?=(:\d+)*([\s"'`<>)]|$))/g,
      (url) => this.decode(url) ?? url,
    );
  }
}
