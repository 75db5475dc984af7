import { escapeHtml } from '../../../../protocol/html.js';
import type { Memory } from '../messages.js';
import { boot, nextMessage } from './boot.js';
import { fetchDocument, fromMemory, type Fetched, type Navigation } from './documents.js';
import { Guest } from './guest.js';
import { isWeb } from './sites.js';
import type { Tab } from './tab.js';

/** A place for documents: the top frame, or a frame that a page has nested in itself. */
export class Slot {
  guest: Guest | undefined;
  #window: Promise<Window> | undefined;
  #navigation = new AbortController();
  #last: Navigation | undefined;
  readonly #life = new AbortController();

  constructor(
    readonly tab: Tab,
    readonly id: string,
    readonly parent?: Guest,
    readonly name = '',
    /** The tokens of the `sandbox` attribute that the page gave the frame. */
    readonly sandbox?: string[],
  ) {
    tab.slots.set(id, this);
    if (parent) this.#findWindow(parent);
  }

  /** The documents above, nearest first. */
  get ancestors(): Guest[] {
    return this.parent ? [this.parent, ...this.parent.slot.ancestors] : [];
  }

  /**
   * Cancels the navigation before, and resolves once the new document has taken the old one's place.
   * Gives false if there is no new document.
   */
  async navigate(navigation: Navigation, memory: Memory = {}): Promise<boolean> {
    this.cancel();
    const { signal } = this.#navigation;
    const { url, html } = navigation;
    const fetched =
      html === undefined
        ? await fetchDocument(this.tab.host, navigation, this.ancestors, signal)
        : fromMemory(url, html);
    if (fetched) await this.#show(fetched, navigation, signal, memory);
    return fetched !== undefined;
  }

  /** As `navigate`, for a nested frame, where a failure is shown in the frame. */
  async open(navigation: Navigation): Promise<void> {
    this.#last = navigation;
    const going = this.navigate(navigation);
    const { signal } = this.#navigation;
    try {
      if (!(await going)) this.parent?.post({ type: 'frame-loaded', frame: this.id });
    } catch (error) {
      if (signal.aborted) return;
      const html = `<p style="font: 14px sans-serif">${escapeHtml((error as Error).message)}`;
      await this.navigate({ url: new URL('about:blank'), html }).catch(() => {});
    }
  }

  cancel(): void {
    this.#navigation.abort();
    this.#navigation = new AbortController();
  }

  close(): void {
    this.#life.abort();
    this.#navigation.abort();
    this.guest?.retire();
    this.guest = undefined;
    this.tab.slots.delete(this.id);
  }

  async #show(
    fetched: Fetched,
    { initiator }: Navigation,
    signal: AbortSignal,
    memory: Memory,
  ): Promise<void> {
    try {
      const target = (await this.#window) ?? this.tab.host.iframe.contentWindow;
      signal.throwIfAborted();
      if (!target) throw new Error('The frame is not in a document.');
      this.guest?.retire();
      this.guest = undefined;
      const port = await boot(target, this.ancestors.length, signal);
      // Markup that a page supplied runs as that page, and never as anyone else.
      const creator = ['about:', 'blob:'].includes(fetched.url.protocol) ? initiator : undefined;
      const own = isWeb(fetched.url) ? fetched.url.origin : (creator?.origin ?? 'null');
      const origin = this.allows('same-origin') ? own : 'null';
      this.guest = new Guest(this, target, port, origin, creator?.url ?? fetched.url);
      this.guest.start(fetched, memory);
      // The request has served its purpose as a navigation: from here its body belongs to the document.
      this.#navigation = new AbortController();
    } catch (error) {
      fetched.body?.cancel().catch(() => {});
      throw error;
    }
  }

  allows(what: 'same-origin' | 'scripts' | 'top-navigation'): boolean {
    const own = this.sandbox?.some((token) => token.startsWith(`allow-${what}`)) ?? true;
    return own && (this.parent?.slot.allows(what) ?? true);
  }

  /**
   * A nested frame begins with a line of script that sends us its id, which shows us its window. It does so
   * again when the page moves the element, which gives it a new window.
   */
  #findWindow(parent: Guest): void {
    const isOurs = ({ data, source }: MessageEvent): boolean =>
      data === this.id && (source as Window | null)?.parent === parent.window;
    const next = (): Promise<Window> =>
      nextMessage(isOurs, this.#life.signal).then(({ source }) => source as Window);
    const follow = async (): Promise<void> => {
      await (this.#window = next());
      for (;;) {
        this.#window = Promise.resolve(await next());
        if (this.#last) void this.open(this.#last);
      }
    };
    follow().catch(() => {});
    parent.post({ type: 'frame-awaited', frame: this.id });
  }
}
