// The `sandbox` engine. `host/` runs here and holds everything of value; `runtime/` runs in the frame, beside
// the page, and is trusted no more than the page is.
import { isHttp, parseUrl } from '../../../web/url.js';
import { cookieStore } from '../../network/cookie-store.js';
import { plainGet } from '../../network/fetch.js';
import { ProxyError } from '../../errors.js';
import type { Engine, EngineHost, FormData, HistoryMove } from '../types.js';
import { PERMISSIONS, SANDBOX_FLAGS } from './host/boot.js';
import { obey } from './host/commands.js';
import { clearDatabases } from './host/databases.js';
import type { Navigation } from './host/documents.js';
import type { Guest } from './host/guest.js';
import { sendLogged } from './host/network.js';
import { saveNow } from './host/saved.js';
import { Slot, type Tab } from './host/slot.js';
import { clearLocalStorage } from './host/storage.js';
import type { Memory } from './messages.js';

const MAX_MEMORIES = 50;
const ALIVE_MS = 20_000;

class SandboxEngine implements Engine, Tab {
  readonly obey = obey;
  readonly slots = new Map<string, Slot>();
  readonly #top = new Slot(this, 'top');
  /** By URL. */
  readonly #memories = new Map<string, Memory>();
  readonly #life = new AbortController();
  /** What is known of the navigation that the ProxyFrame is about to ask for. */
  #expected: Omit<Navigation, 'form'> | undefined;
  #pending: Navigation | undefined;

  constructor(readonly host: EngineHost) {
    host.iframe.setAttribute('sandbox', SANDBOX_FLAGS);
    host.iframe.allow ||= PERMISSIONS;
    host.iframe.addEventListener('load', () => this.#checkAlive(), { signal: this.#life.signal });
  }

  async navigate(url: URL, { form, signal }: { form?: FormData; signal: AbortSignal }): Promise<void> {
    const { host } = this;
    const expected = this.#expected?.url.href === url.href ? this.#expected : undefined;
    const isReturn = (expected && !expected.initiator) || this.#top.guest?.url.href === url.href;
    const { state, scroll } = (isReturn && this.#memories.get(url.href)) || {};
    // A link or a form that leads to the same URL opens it at the top.
    const memory = { state, scroll: form || expected?.initiator ? undefined : scroll };
    const navigation = { ...expected, url, form, content: host.specialPage(url.href) };
    const cancel = (): void => void (this.#pending === navigation && this.#top.cancel());
    this.#expected = undefined;
    this.#pending = navigation;
    signal.addEventListener('abort', cancel);
    try {
      host.iframe.setAttribute('sandbox', SANDBOX_FLAGS);
      const fetched = await this.#top.navigate(navigation, memory);
      if (!fetched) return host.stayed();
      this.remember(this.#guest().url, memory);
      host.committed(this.#guest().url);
      if (fetched.realm !== undefined) host.challenged(fetched.url, fetched.realm);
    } finally {
      signal.removeEventListener('abort', cancel);
      if (this.#pending === navigation) this.#pending = undefined;
    }
  }

  traverse(delta: number, url: URL): boolean {
    const { guest } = this.#top;
    if (!guest || this.#pending || guest.history.entries[guest.history.index + delta] !== url.href) {
      this.#expected = { url };
      return false;
    }
    guest.history.index += delta;
    guest.url = url;
    guest.post({ type: 'traverse', delta });
    // The caller begins to wait for this only when we have returned.
    queueMicrotask(() => this.host.urlChanged(url, 'traverse'));
    return true;
  }

  evaluate(js: string): Promise<unknown> {
    return this.#guest().ask({ ask: 'evaluate', js }).finally(saveNow);
  }

  async favicon(): Promise<string> {
    const icon = String(await this.#guest().ask({ ask: 'favicon' }));
    const url = parseUrl(icon);
    return url && (isHttp(url) || icon.startsWith('data:image/')) ? icon : '';
  }

  async fetch(url: URL): Promise<Response> {
    return plainGet(url, (request) => sendLogged(this.host, request));
  }

  destroy(): void {
    this.#life.abort();
    if (this.host.iframe.allow === PERMISSIONS) this.host.iframe.removeAttribute('allow');
    this.#blank();
    for (const slot of this.slots.values()) slot.close();
    saveNow();
  }

  follow({ form, ...expected }: Navigation, replace: boolean): void {
    if (this.#isLeaving) return;
    this.#expected = expected;
    this.host.follow(expected.url.href, { form, replace });
  }

  go(delta: number): void {
    if (!this.#isLeaving) this.host.go(delta);
  }

  moved(url: URL, how: HistoryMove, state: unknown): void {
    this.remember(url, { state });
    if (!this.#pending) this.host.urlChanged(url, how);
  }

  remember({ href }: URL, change: Memory): void {
    const memories = this.#memories;
    const memory = { ...memories.get(href), ...change };
    memories.delete(href);
    memories.set(href, memory);
    if (memories.size > MAX_MEMORIES) memories.delete(memories.keys().next().value!);
  }

  lost(): void {
    this.#top.empty();
    if (this.#pending || !this.host.iframe.isConnected) return;
    this.#blank();
    this.host.failed(
      new ProxyError({
        layer: 'engine',
        code: 'sandbox-left',
        message: 'The page stopped responding, or tried to go somewhere without the proxy, and was closed.',
        fix: 'Reload, or try another engine.',
      }),
    );
  }

  /** A page cannot keep the visitor from leaving it, though the visitor may change their mind. */
  get #isLeaving(): boolean {
    return this.#pending !== undefined && !this.#pending.initiator && !this.#top.isClicked;
  }

  #guest(): Guest {
    if (!this.#top.guest) throw new Error('No page is loaded.');
    return this.#top.guest;
  }

  #blank(): void {
    this.host.iframe.contentWindow?.location.replace('about:blank');
  }

  /** A second load may mean that the page navigated its frame by itself, which it need not tell us. */
  #checkAlive(): void {
    const { guest } = this.#top;
    if (!guest?.hasLoaded) return;
    const timer = setTimeout(() => this.#top.guest === guest && this.lost(), ALIVE_MS);
    const stop = (): void => clearTimeout(timer);
    guest.ask({ ask: 'alive' }).then(stop, stop);
  }
}

export async function createEngine(host: EngineHost): Promise<Engine> {
  const cookies = await cookieStore();
  const engine = new SandboxEngine(host);
  cookies.onClear(() => {
    clearLocalStorage();
    for (const { areas } of engine.slots.values()) for (const area of areas.values()) area.set(null, null);
  });
  return engine;
}

export function clearData(): Promise<void> {
  clearLocalStorage();
  return clearDatabases();
}
