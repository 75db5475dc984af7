// The broker's record of one proxied document.
import { forDocument, type Cookie, type CookieContext } from '../../../../web/cookies.js';
import type { Client } from '../../../../web/request.js';
import { documentCookieContext } from '../../../../web/site.js';
import type { ProxyError } from '../../../errors.js';
import { within, type Channel } from '../channel.js';
import type { BrokerForPage, PageForBroker } from '../messages.js';
import type { SiteHost } from './site-host.js';

/** A page that is busy, or shows a dialog, must not hold up a response for long. */
const COOKIE_MS = 250;

export class Page {
  readonly id = crypto.randomUUID();
  readonly created = Date.now();
  /** Aborted when the document is gone. */
  readonly life = new AbortController();
  /** Resolves when the runtime has called. Undefined for a document that has none, such as an image. */
  connecting: PromiseWithResolvers<void> | undefined;
  /** The essence of the document's content type. */
  type = '';
  channel: Channel<PageForBroker, BrokerForPage> | undefined;
  window: Window | undefined;
  /** The document is our error page. */
  failure: ProxyError | undefined;
  cookieWrites = 0;
  /** The realm of a 401 that asks for a login. */
  realm: string | undefined;

  constructor(
    readonly host: SiteHost,
    public url: URL,
    public ancestors: string[],
  ) {}

  get client(): Client {
    return { origin: this.host.origin, ancestors: this.ancestors };
  }

  get cookieContext(): CookieContext | undefined {
    const { isOpaque, origin } = this.host.identity;
    return isOpaque ? undefined : documentCookieContext(new URL(origin), this.ancestors);
  }

  /** Those of some cookies that the page's script may know of. */
  visible(cookies: Cookie[]): Cookie[] {
    const context = this.cookieContext;
    return context ? forDocument(cookies, new URL(this.host.origin), context) : [];
  }

  async cookiesChanged(changes: Cookie[]): Promise<void> {
    const cookies = this.channel ? this.visible(changes) : [];
    if (cookies.length > 0)
      await within(COOKIE_MS, this.channel!.ask('cookies', { cookies })).catch(() => {});
  }

  /** The page's answer comes behind all that it has said before. */
  async cookiesHeard(count: number): Promise<void> {
    if (this.channel && this.cookieWrites < count)
      await within(COOKIE_MS, this.channel.ask('cookies', { cookies: [] })).catch(() => {});
  }

  /** Follows the page's word on its URL, within its own origin. */
  moveTo(href: string): void {
    const url = new URL(href);
    if (url.origin === this.host.identity.origin) this.url = url;
  }
}
