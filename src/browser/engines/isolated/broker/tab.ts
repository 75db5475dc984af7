// Tells the ProxyFrame what its outermost page does.
import { isFormType } from '../../../../web/cors.js';
import { isHttp, withoutCredentials } from '../../../../web/url.js';
import { asProxyError, ProxyError } from '../../../errors.js';
import type { EngineHost, FormData } from '../../types.js';
import type { Place } from '../messages.js';
import type { Page } from './page.js';

/** A runtime greets long before its document has loaded, but the two signals travel apart. */
const GREETING_MS = 3000;

export class Tab {
  page: Page | undefined;
  neighbours: Place['neighbours'] = [undefined, undefined];
  /** The page behind the navigation that the ProxyFrame is about to ask for. */
  initiator: { url: string; page: Page } | undefined;
  /** False while the frame shows one of the front end's own pages. */
  isActive = false;
  /** The signal of the ProxyFrame's navigation while it is being fetched. What the frame does meanwhile is no news. */
  preparing: AbortSignal | undefined;
  /** The last document that was sent for a top-level frame. */
  #coming: Page | undefined;
  #signs = 0;
  /** Documents that were on their way when the ProxyFrame began a navigation of its own. */
  readonly #overtaken = new WeakSet<Page>();

  constructor(private readonly frame: EngineHost) {}

  expect(page: Page): void {
    this.#coming = page;
    this.#signs++;
  }

  /** The frame is about to be sent to the page with the id `wanted`. */
  overtake(pages: Page[], wanted: string): void {
    for (const page of pages) {
      if (page.id === wanted) this.expect(page);
      else this.#overtaken.add(page);
    }
  }

  bootstrapping(source: unknown): void {
    if (source === this.frame.iframe.contentWindow) this.#signs++;
  }

  started(page: Page, place: Place): void {
    page.moveTo(place.url);
    if (page.window !== this.frame.iframe.contentWindow || !isHttp(page.url)) return;
    this.neighbours = place.neighbours;
    this.#commit(page, place.how);
  }

  moved(page: Page, place: Place): void {
    page.moveTo(place.url);
    if (page !== this.page) return;
    this.neighbours = place.neighbours;
    this.frame.urlChanged(page.url, place.how);
  }

  titled(page: Page, title: string): void {
    if (page === this.page) this.frame.titleChanged(title);
  }

  loaded(page: Page): void {
    if (page !== this.page) return;
    if (page.failure) this.frame.failed(page.failure);
    else this.frame.loaded();
  }

  leaving(page: Page, url: URL): void {
    // The address bar is not to show another origin on a page's word.
    if (page === this.page && isHttp(url))
      this.frame.leaving(url.origin === page.url.origin ? withoutCredentials(url) : page.url);
  }

  stopped(page: Page): void {
    if (page === this.page) this.frame.stayed();
  }

  failed(error: unknown): void {
    this.frame.failed(asProxyError(error, 'engine'));
  }

  /** As in a browser, a frame of another origin needs the visitor's click to replace the outermost page. */
  follow(page: Page, url: URL, form?: FormData): void {
    if (!page.window || !isHttp(url)) return;
    if (page.host !== this.page?.host && !navigator.userActivation?.isActive) return;
    this.initiator = { url: url.href, page };
    if (form && !(isFormType(form.enctype) && /^[ -~]*$/.test(form.enctype))) return;
    this.frame.follow(url.href, { form });
  }

  /** The only sign of a document that has no runtime, and of one that is not ours. */
  frameLoaded(): void {
    const page = this.#coming;
    if (!this.isActive) return;
    if (page && !page.connecting) return this.#loadedSilently(page);
    const signs = this.#signs;
    setTimeout(() => {
      if (!this.isActive || signs !== this.#signs || this.page?.channel || this.preparing) return;
      if (page?.channel) return;
      // XML that is not well-formed. A silent HTML page is not in the frame, and its URL must not be shown.
      if (page && !page.isHtml) return this.#loadedSilently(page);
      this.failed(
        new ProxyError({
          layer: 'engine',
          code: 'left-proxy',
          message: 'The frame left the proxy, or the browser could not show the response.',
          fix: 'Go back, or try another engine.',
        }),
      );
    }, GREETING_MS);
  }

  #loadedSilently(page: Page): void {
    this.neighbours = [undefined, undefined];
    this.#commit(page, 'push');
    this.loaded(page);
  }

  #commit(page: Page, how: Place['how']): void {
    if (!this.isActive || this.#overtaken.has(page)) return;
    const { frame } = this;
    this.page = page;
    if (this.preparing) return;
    this.#coming = undefined;
    this.#signs++;
    frame.committed(page.url, how);
    if (page.realm !== undefined) frame.challenged(page.url, page.realm);
  }
}
