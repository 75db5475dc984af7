// Turns the URLs that a browser saw back into the site's.
import { destinationOf, parseSessionUrl } from '../../protocol/shuffle.js';
import type { Server } from '../server.js';
import type { Setup } from '../url/setup.js';
import { decodeWorkerUrl } from '../url/worker.js';

export class Addresses {
  private readonly own: Set<string>;
  private readonly prefixes: string[];
  /** Of the session in use. */
  dictionary: string | null = null;

  constructor(
    { root, wisp, bare }: Server,
    readonly setup: Setup,
  ) {
    this.own = new Set([root, wisp, bare].flatMap((url) => url?.host ?? []));
    this.prefixes = setup.schemes.map(({ prefix }) => root.origin + prefix);
  }

  isProxied(url: string): boolean {
    return (
      this.prefixes.some((prefix) => url.startsWith(prefix)) ||
      parseSessionUrl(url, this.setup.basePath) !== undefined
    );
  }

  /** Whether a request went to the proxy. */
  isOwn(url: string): boolean {
    return this.own.has(new URL(url).host) || this.isProxied(url);
  }

  /** Undefined for what is not a proxied URL that we can read. */
  decode(url: string): string | undefined {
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
