// Tells the ProxyFrame what its outermost page does. The address bar is to name no origin but that of the document
// in the frame. So a document counts when its runtime greets from there, or its host's link frame sees it there.
import { isFormType } from '../../../../web/cors.js';
import { isHttp, withoutCredentials } from '../../../../web/url.js';
import { asProxyError, ProxyError } from '../../../errors.js';
import type { EngineHost, FormData } from '../../types.js';
import { sleep } from '../channel.js';
import type { Place } from '../messages.js';
import type { Page } from './page.js';

const WATCH_MS = 1000;
/** A runtime greets long before its document has loaded, but the two signals travel apart. */
const GREETING_MS = 3000;

const leftProxy = (): ProxyError =>
  new ProxyError({
    layer: 'engine',
    code: 'left-proxy',
    message: 'The frame left the proxy, or the browser could not show the response.',
    fix: 'Go back, or try another engine.',
  });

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

  #following: AbortController | undefined;

  /** `life` ends the watch. */
  constructor(
    private readonly frame: EngineHost,
    life: AbortSignal,
  ) {
    void this.#watch(life);
  }

  expect(page: Page): void {
    this.#coming = page;
    this.#signs++;
  }

  /** The frame is about to be sent to the page with the id `wanted`. */
  overtake(pages: Page[], wanted: string): void {
    this.#following?.abort();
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

  /**
   * As in a browser, a frame of another origin needs the visitor's click to replace the outermost page. Gives a
   * signal where the caller is to navigate, since the ProxyFrame would show another origin's URL before it has come.
   */
  follow(page: Page, url: URL, form?: FormData): AbortSignal | undefined {
    const { frame, page: shown } = this;
    if (!page.window || !shown || !isHttp(url) || this.preparing) return undefined;
    if (page.host !== shown.host && !navigator.userActivation?.isActive) return undefined;
    if (form && !(isFormType(form.enctype) && /^[ -~]*$/.test(form.enctype))) return undefined;
    this.#following?.abort();
    if (url.origin === shown.url.origin || frame.specialPage(url.href) !== undefined) {
      this.initiator = { url: url.href, page };
      return void frame.follow(url.href, { form });
    }
    frame.leaving(shown.url);
    this.#following = new AbortController();
    return AbortSignal.any([this.#following.signal, shown.life.signal]);
  }

  /** The only sign of a document that has no runtime, and of one that is not ours. */
  async frameLoaded(): Promise<void> {
    const page = this.#coming ?? this.page;
    const signs = this.#signs;
    const isOver = (): boolean => !this.isActive || signs !== this.#signs;
    if (isOver()) return;
    if (page && !page.connecting && (await this.#isInFrame(page)))
      return void (isOver() || this.#loadedSilently(page));
    await sleep(GREETING_MS);
    if (isOver() || this.page?.channel || this.preparing || page?.channel) return;
    // XML that is not well-formed. HTML always parses, so its runtime always starts.
    const isShown = page && page.type !== 'text/html' && (await this.#isInFrame(page));
    if (isOver()) return;
    if (isShown) this.#loadedSilently(page);
    else this.#lost();
  }

  async #isInFrame({ host, type }: Page): Promise<boolean> {
    // Firefox's viewer has an origin of its own.
    if (type === 'application/pdf' && 'mozInnerScreenX' in window) return true;
    return (await host.isShownIn(this.frame.iframe.contentWindow).catch(() => false)) ?? true;
  }

  /** A film or a long image may never load, and nor may a document with no runtime that a site puts in the frame. */
  async #watch(life: AbortSignal): Promise<void> {
    for (let missed = 0; !life.aborted; await sleep(WATCH_MS)) {
      const [page, coming] = [this.page, this.#coming];
      const isInDoubt = (): boolean =>
        this.isActive && page === this.page && !page?.channel && !this.preparing;
      if (isInDoubt() && coming && !coming.connecting && (await this.#isInFrame(coming))) {
        if (isInDoubt()) this.#loadedSilently(coming);
      } else if (!page || !isInDoubt() || (await this.#isInFrame(page))) missed = 0;
      else if (isInDoubt() && ++missed * WATCH_MS >= GREETING_MS) this.#lost();
    }
  }

  #lost(): void {
    this.page = undefined;
    this.failed(leftProxy());
  }

  #loadedSilently(page: Page): void {
    if (page === this.page && page !== this.#coming) return;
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
