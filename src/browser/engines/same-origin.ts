// Drives and watches an iframe whose proxied pages run on our own origin.
import { BOOTSTRAP_MARK } from '../../protocol/worker.js';
import { errorPage, FAILURE_MARK } from '../../protocol/error-page.js';
import { asProxyError, ProxyError, type Failure } from '../errors.js';
import { catchNavigations, specialDocument } from './local-pages.js';
import type { EngineHost, HistoryMove } from './types.js';

const POLL_MS = 200;
/** A page counts as loaded this long after its HTML, even if an image never ends. */
const PATIENCE_MS = 10_000;

/** The Navigation API, where the browser has it. */
interface Navigation extends EventTarget {
  activation?: { navigationType: string };
  currentEntry: { index: number } | null;
  entries(): { key: string; url: string }[];
  traverseTo(key: string): { committed: Promise<unknown>; finished: Promise<unknown> };
}
type NavigationEvent = Event & {
  navigationType: string;
  downloadRequest?: string | null;
  formData: FormData | null;
  signal: AbortSignal;
  destination: { url: string; sameDocument: boolean };
};

// The engines hook the page's own APIs. Ours are untouched, and work on its objects too.
const navigationOf = (page: Window): Navigation | undefined =>
  Object.getOwnPropertyDescriptor(window, 'navigation')?.get?.call(page);
const select = (page: Document, selector: string): Element | null =>
  Document.prototype.querySelector.call(page, selector);
const attribute = (element: Element, name: string): string | null =>
  Element.prototype.getAttribute.call(element, name);
const listen = <E extends Event>(target: EventTarget, type: string, listener: (event: E) => void): void =>
  EventTarget.prototype.addEventListener.call(target, type, listener as EventListener);

const asMove = (type: string | undefined): HistoryMove =>
  type === 'reload' ? 'replace' : ((type as HistoryMove) ?? 'push');

export class SameOriginFrame {
  /** The URLs that our blob: pages stand for. */
  readonly #local = new Map<string, URL>();
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #check = (): void => this.#look();
  #page: Document | null;
  #href = '';
  #title: string | undefined;
  #parsedAt = 0;
  #loaded = true;
  /** While a navigation is being prepared, what the old page does is no news. */
  #holds = 0;
  /** The latest navigation away from the page. */
  #leaving: NavigationEvent | undefined;
  /** An engine may follow `open` with a form, which cancels that navigation well before its own begins. */
  #justShown = false;

  /**
   * `decode` gives the real URL of a proxied one, and undefined for any other. `rescue` gives the URL
   * that the page at `from` meant, when it goes to one that the engine did not rewrite.
   */
  constructor(
    private readonly host: EngineHost,
    private readonly decode: (href: string) => string | undefined,
    private readonly rescue?: (to: URL, from: URL) => URL | undefined,
  ) {
    host.iframe.removeAttribute('sandbox');
    host.iframe.addEventListener('load', this.#check);
    this.#page = host.iframe.contentDocument;
    this.#timer = setInterval(this.#check, POLL_MS);
  }

  get window(): Window & typeof globalThis {
    return this.host.iframe.contentWindow as Window & typeof globalThis;
  }

  /** Shows a special page, or else the proxied URL that `prepare` gives, or else why it could not. */
  async open(url: URL, signal: AbortSignal, prepare: () => Promise<string>): Promise<void> {
    const { host } = this;
    const special = host.specialPage(url.href);
    let href: string;
    let held = true;
    const release = (): void => void (held && ((held = false), this.#holds--));
    this.#holds++;
    this.#leaving = undefined;
    signal.addEventListener('abort', release);
    try {
      href =
        special === undefined
          ? await prepare()
          : this.#localPage(url, specialDocument(special, host.site.root, host.settingsFor(url).allow_js));
    } catch (error) {
      const problem = asProxyError(error, 'engine', url.href);
      // The frame can fix these, with another engine or a new manifest.
      if (problem.layer === 'browser' || problem.code === 'stale-site') throw problem;
      href = this.#localPage(url, errorPage(problem.toJSON(), host.site.root.href));
    } finally {
      release();
    }
    if (signal.aborted) return;
    this.#show(href);
    this.#justShown = true;
    setTimeout(() => (this.#justShown = false));
  }

  #localPage(url: URL, html: string): string {
    const href = URL.createObjectURL(new Blob([html], { type: 'text/html;charset=utf-8' }));
    for (const [old, shown] of this.#local) {
      if (shown.href === url.href && this.#local.delete(old)) URL.revokeObjectURL(old);
    }
    this.#local.set(href, url);
    return href;
  }

  #show(href: string): void {
    const { location } = this.window;
    const page = this.host.iframe.contentDocument;
    const [before, after] = [page ? location.href : '', href].map((url) => url.split('#', 1)[0]);
    if (page !== this.#page) this.#attach(page);
    this.#loaded = true;
    // `href` is all that may be set on a frame that another engine left on an origin of its own.
    if (before !== after || !href.includes('#')) return void (location.href = href);
    if (location.href === href || select(page!, `meta[name=${FAILURE_MARK}]`)) {
      History.prototype.replaceState.call(this.window.history, null, '', href);
      return location.reload();
    }
    this.#href = href;
    location.href = href;
    this.host.committed(this.#real(href)!);
    this.#title = undefined;
    this.#loaded = false;
    this.#look();
  }

  #real(href: string): URL | undefined {
    try {
      return this.#local.get(href) ?? new URL(this.decode(href)!);
    } catch {
      return undefined;
    }
  }

  #attach(page: Document | null): void {
    [this.#page, this.#title, this.#parsedAt, this.#loaded] = [page, undefined, 0, false];
    if (!page) return;
    const view = this.window;
    this.#href = view.location.href;
    listen(view, 'pagehide', () => setTimeout(this.#check));
    if (this.#local.has(this.#href)) catchNavigations(view, this.host);
    const navigation = navigationOf(view);
    if (!navigation) return;
    listen<NavigationEvent>(navigation, 'currententrychange', (event) =>
      this.#look(asMove(event.navigationType ?? 'replace')),
    );
    listen<NavigationEvent>(navigation, 'navigate', (event) => {
      if (this.#holds || event.destination.sameDocument || typeof event.downloadRequest === 'string') return;
      const url = this.#real(event.destination.url);
      if (url) this.#watchLeaving(page, event, url);
      else this.#catchStray(page, event);
    });
  }

  #watchLeaving(page: Document, event: NavigationEvent, url: URL): void {
    this.#leaving = event;
    const unlessOvertaken = (report: () => void): void =>
      void setTimeout(() => this.#leaving === event && page === this.#page && !this.#holds && report());
    // After the page's own listeners, which may cancel it.
    unlessOvertaken(() => event.defaultPrevented || event.signal.aborted || this.host.leaving(url));
    // The page called stop(), or the visitor chose to stay on it.
    listen(event.signal, 'abort', () => {
      if (!this.#justShown)
        unlessOvertaken(() => this.host.iframe.contentDocument === page && this.host.stayed());
    });
  }

  /** A navigation to a URL that is not proxied would put an error page in the place of the site. */
  #catchStray(page: Document, event: NavigationEvent): void {
    const to = new URL(event.destination.url);
    const from = this.#real(this.#href);
    if (!from || !event.cancelable || event.formData || select(page, `meta[name=${BOOTSTRAP_MARK}]`)) return;
    if (!/^(push|replace)$/.test(event.navigationType) || /^(about|blob|data|javascript):$/.test(to.protocol))
      return;
    const meant = /^https?:$/.test(to.protocol) ? this.rescue?.(to, from) : to;
    if (!meant) return;
    event.preventDefault();
    this.host.follow(meant.href, { replace: event.navigationType === 'replace' });
  }

  #look(move: HistoryMove = 'push'): void {
    const { host } = this;
    if (this.#holds || !host.iframe.isConnected) return;
    const page = host.iframe.contentDocument;
    const fresh = page !== this.#page;
    if (fresh) this.#attach(page);
    if (!page) {
      const message = 'The frame left the proxy, or the browser could not show the response.';
      if (fresh)
        host.failed(
          new ProxyError({
            layer: 'engine',
            code: 'left-proxy',
            message,
            fix: 'Go back, or try another engine.',
          }),
        );
      return;
    }
    const { href } = this.window.location;
    const url = this.#real(href);
    if (!url) return;
    if (fresh) host.committed(url, asMove(navigationOf(this.window)?.activation?.navigationType));
    else if (href !== this.#href) host.urlChanged(url, move);
    this.#href = href;
    if (select(page, `meta[name=${BOOTSTRAP_MARK}]`)) return;

    const title = Object.getOwnPropertyDescriptor(Document.prototype, 'title')!.get!.call(page) as string;
    if (title !== this.#title) host.titleChanged((this.#title = title));
    if (this.#loaded || page.readyState === 'loading') return;
    this.#parsedAt ||= Date.now();
    if (page.readyState !== 'complete' && Date.now() - this.#parsedAt < PATIENCE_MS) return;
    this.#loaded = true;
    const mark = select(page, `meta[name=${FAILURE_MARK}]`);
    if (mark) host.failed(new ProxyError(JSON.parse(attribute(mark, 'content')!) as Failure));
    else host.loaded();
  }

  /** Uses the browser's own entry if it is the right one, so that a page gets its state and scroll back. */
  traverse(delta: number, url: URL): boolean {
    const navigation = this.host.iframe.contentDocument ? navigationOf(this.window) : undefined;
    const entry = navigation?.currentEntry && navigation.entries()[navigation.currentEntry.index + delta];
    if (!entry || this.#local.has(entry.url) || this.#real(entry.url)?.href !== url.href) return false;
    const { committed, finished } = navigation.traverseTo(entry.key);
    for (const outcome of [committed, finished]) outcome.catch(() => {});
    return true;
  }

  async favicon(): Promise<string> {
    const page = this.host.iframe.contentDocument;
    const base = page && this.#real(this.window.location.href);
    if (!base) return '';
    const link = select(page, 'link[rel~=icon i][href]');
    if (!link) return /^https?:$/.test(base.protocol) ? new URL('/favicon.ico', base).href : '';
    const href = attribute(link, 'href')!;
    const inline = /(^|\/)(data:.*)$/s.exec(href)?.[2];
    return (
      inline ??
      (
        this.#real(new URL(href, location.href).href) ??
        new URL(href, /^https?:$/.test(base.protocol) ? base : this.host.site.root)
      ).href
    );
  }

  destroy(): void {
    this.#holds++;
    clearInterval(this.#timer);
    this.host.iframe.removeEventListener('load', this.#check);
  }
}

/** Copies a value out of the page, so that it belongs to our realm and keeps nothing of the page alive. */
export async function detach(result: unknown): Promise<unknown> {
  const value = await result;
  try {
    return structuredClone(value);
  } catch {
    return JSON.parse(JSON.stringify(value) ?? 'null');
  }
}
