import { escapeHtml } from '../../../../protocol/html.js';
import { isHttp, isSameOrigin } from '../../../../web/url.js';
import { cookieStore } from '../../../network/cookie-store.js';
import type { EngineHost, HistoryMove } from '../../types.js';
import { UNSUPPORTED, type Unsupported } from '../limits.js';
import type { Memory, Needed, PageStart, Relative } from '../messages.js';
import { boot, nextMessage } from './boot.js';
import { fetchDocument, type Fetched, type Navigation } from './documents.js';
import { Guest, type Command } from './guest.js';
import type { Popup } from './popup.js';
import type { Area } from './storage.js';

/** What all the frames under one ProxyFrame share, and what the engine hears from them. */
export interface Tab {
  readonly host: EngineHost;
  readonly slots: Map<string, Slot>;
  obey(slot: Slot, guest: Guest, command: Command): void;
  /** A page wants the top frame to go somewhere. */
  follow(navigation: Navigation, replace: boolean): void;
  go(delta: number): void;
  moved(url: URL, how: HistoryMove, state: unknown): void;
  remember(url: URL, memory: Memory): void;
  /** The top document went away, and not by our doing. */
  lost(): void;
}

interface Place {
  parent?: Slot;
  /** The frame that opened a popup. The popup's pages get to know it only with `hasOpener`. */
  creator?: Slot;
  hasOpener?: boolean;
  popup?: Popup;
  name?: string;
  /** The tokens of the `sandbox` attribute that the page gave the frame. */
  sandbox?: string[];
}

/** A place for documents: the ProxyFrame's own frame, a popup, or a frame that a page has nested in itself. */
export class Slot {
  guest: Guest | undefined;
  name: string;
  /** A frame ends with the document that made it, so all of its ancestors have their guests. */
  readonly parent: Slot | undefined;
  readonly children = new Set<Slot>();
  readonly creator: Slot | undefined;
  readonly opener: Slot | undefined;
  readonly popup: Popup | undefined;
  /** In a root: sessionStorage, and all that third-party frames keep. */
  readonly areas = new Map<string, Area>();
  readonly #sandbox: string[] | undefined;
  #window: Promise<Window> | undefined;
  #navigation = new AbortController();
  #last: Navigation | undefined;
  /** How the current document came, until another navigation begins. */
  #shown: [Fetched, Navigation, Memory] | undefined;
  readonly #life = new AbortController();

  constructor(
    readonly tab: Tab,
    readonly id: string,
    { parent, creator, hasOpener, popup, name = '', sandbox }: Place = {},
  ) {
    [this.parent, this.creator, this.popup, this.name, this.#sandbox] = [
      parent,
      creator,
      popup,
      name,
      sandbox,
    ];
    this.opener = hasOpener ? creator : undefined;
    tab.slots.set(id, this);
    parent?.children.add(this);
    if (parent) this.#findWindow(parent.guest!);
    popup?.onClosed(() => this.close());
    for (const [key, area] of this.opener?.root.areas ?? []) this.areas.set(key, area.copy());
  }

  /** Whether it is the ProxyFrame's own frame. */
  get isMain(): boolean {
    return !this.parent && !this.popup;
  }

  get root(): Slot {
    return this.parent?.root ?? this;
  }

  /** Nearest first. */
  get ancestors(): Slot[] {
    return this.parent ? [this.parent, ...this.parent.ancestors] : [];
  }

  /** Whether the visitor has just clicked or typed in this tree of frames, and not merely in the page around it. */
  get isClicked(): boolean {
    const iframe = this.#iframe;
    return (
      (iframe.getRootNode() as Document | ShadowRoot).activeElement === iframe &&
      iframe.ownerDocument.defaultView?.navigator.userActivation?.isActive === true
    );
  }

  /**
   * Cancels the navigation before, and resolves once the new document has taken the old one's place.
   * Gives nothing if there is no new document.
   */
  async navigate(navigation: Navigation, memory: Memory = {}): Promise<Fetched | undefined> {
    this.cancel();
    this.#shown = undefined;
    const { signal } = this.#navigation;
    const fetched = await fetchDocument(this.tab.host, navigation, this.#origins, signal);
    if (fetched) await this.#show(fetched, navigation, signal, memory);
    return fetched;
  }

  /** As `navigate`, for a nested frame or a popup, where a failure is shown in the frame. */
  async open(navigation: Navigation): Promise<void> {
    this.#last = navigation;
    const going = this.navigate(navigation);
    const { signal } = this.#navigation;
    try {
      if (await going) return this.moved();
      this.parent?.guest?.post({ type: 'frame-loaded', frame: this.id });
      if (this.popup && !this.guest) this.close();
    } catch (error) {
      if (signal.aborted) return;
      const content = `<p style="font: 14px sans-serif">${escapeHtml((error as Error).message)}`;
      await this.navigate({ url: new URL('about:blank'), content }).catch(() => {});
      this.moved();
    }
  }

  /** Runs the current document again, from the bytes that it gives back. The site is not asked for it twice. */
  async restart(content: Blob, needed: Needed[]): Promise<void> {
    if (!this.#shown) return;
    const [fetched, navigation, memory] = this.#shown;
    const { signal } = this.#navigation;
    await this.#show({ ...fetched, body: content.stream() }, navigation, signal, { ...memory, needed }).catch(
      () => this.isMain && !signal.aborted && this.tab.lost(),
    );
  }

  /** Shows where a popup is: to the visitor, and to an opener of its own origin, which a login polls for that. */
  moved(): void {
    const { guest, popup, id } = this;
    const opener = this.opener?.guest;
    if (!guest || !popup) return;
    popup.showOrigin(guest.origin === 'null' ? '' : guest.origin);
    const url = opener && isSameOrigin(opener.origin, guest.origin) ? guest.url.href : undefined;
    opener?.post({ type: 'popup', frame: id, url, closed: false });
  }

  cancel(): void {
    this.#navigation.abort();
    this.#navigation = new AbortController();
  }

  /** Ends the current document, and the frames in it. */
  empty(): void {
    this.guest?.retire();
    for (const child of this.children) child.close();
    this.guest = undefined;
  }

  close(): void {
    if (this.#life.signal.aborted) return;
    this.#life.abort();
    this.#navigation.abort();
    this.empty();
    this.parent?.children.delete(this);
    this.tab.slots.delete(this.id);
    this.popup?.close();
    this.opener?.guest?.post({ type: 'popup', frame: this.id, closed: true });
  }

  allows(what: 'same-origin' | 'scripts' | 'top-navigation' | 'popups'): boolean {
    const own = this.#sandbox?.some((token) => token.startsWith(`allow-${what}`)) ?? true;
    const { creator } = this;
    const isFree = !creator || creator.#sandbox?.includes('allow-popups-to-escape-sandbox');
    return own && ((isFree ? this.parent : creator)?.allows(what) ?? true);
  }

  get #iframe(): HTMLIFrameElement {
    return this.root.popup?.iframe ?? this.tab.host.iframe;
  }

  get #origins(): string[] {
    return this.ancestors.map(({ guest }) => guest!.origin);
  }

  /** This frame, as a document of `origin` may know it. */
  async #describe(origin: string): Promise<Relative> {
    const { id: frame, guest, children, name } = this;
    if (!guest || !isSameOrigin(guest.origin, origin)) return { frame, origin: guest?.origin ?? 'null' };
    const named = new Map([...children].filter(({ name }) => name).map(({ name, id }) => [name, id]));
    const functions = (await guest.ask({ ask: 'functions' }).catch(() => [])) as string[];
    return { frame, origin, url: guest.url.href, name, named, functions };
  }

  #start(
    guest: Guest,
    { url, realm: _, body, ...response }: Fetched,
    known: Memory & Pick<PageStart, 'ancestors' | 'opener'>,
  ): void {
    const { origin } = guest;
    const { ancestors, parent } = this;
    const documents = [guest, ...ancestors.map((above) => above.guest!)];
    const page = {
      ...response,
      ...known,
      frame: this.id,
      name: this.name,
      url: url.href,
      base: url === guest.url ? undefined : guest.url.href,
      allowJs:
        this.allows('scripts') && documents.every(({ url }) => this.tab.host.settingsFor(url).allow_js),
      parentEncoding:
        parent && isSameOrigin(parent.guest!.origin, origin) ? parent.guest!.encoding : undefined,
    };
    guest.start(page, body);
  }

  #unsupported(feature: Unsupported): void {
    const told = this.root.guest?.told;
    if (!told || told.has(feature)) return;
    told.add(feature);
    const [what, able] = UNSUPPORTED[feature];
    this.tab.host.unsupported(`This page tried to ${what}, which the sandbox engine cannot do.`, able);
  }

  #lost(): void {
    this.empty();
    if (this.isMain) this.tab.lost();
    else if (this.popup) this.close();
  }

  async #show(fetched: Fetched, navigation: Navigation, signal: AbortSignal, memory: Memory): Promise<void> {
    try {
      const cookies = await cookieStore();
      const target = (await this.#window) ?? this.#iframe.contentWindow;
      signal.throwIfAborted();
      if (!target) throw new Error('The frame is not in a document.');
      // Markup that a page supplied runs as that page, and never as anyone else.
      const creator = ['about:', 'blob:'].includes(fetched.url.protocol) ? navigation.initiator : undefined;
      const own = isHttp(fetched.url) ? fetched.url.origin : (creator?.origin ?? 'null');
      const origin = this.allows('same-origin') ? own : 'null';
      // Else one site could read the name that the last gave the window.
      if (this.isMain && this.guest?.origin !== origin) this.name = '';
      const relatives = {
        ancestors: await Promise.all(this.ancestors.map((above) => above.#describe(origin))),
        opener: this.opener && (await this.opener.#describe(origin)),
      };
      signal.throwIfAborted();
      this.empty();
      const port = await boot(this.#iframe.ownerDocument.defaultView!, target, this.ancestors.length, signal);
      signal.throwIfAborted();
      const identity = { origin, ancestors: this.#origins, url: creator?.url ?? fetched.url };
      const guest: Guest = new Guest(identity, target, port, {
        host: this.tab.host,
        cookies,
        areas: this.root.areas,
        obey: (command) => this.tab.obey(this, guest, command),
        unsupported: (feature) => this.#unsupported(feature),
        lost: () => this.#lost(),
      });
      this.#start((this.guest = guest), fetched, { ...memory, ...relatives });
      this.#shown = [fetched, navigation, memory];
      // The request has served its purpose as a navigation: from here its body belongs to the document.
      this.#navigation = new AbortController();
    } catch (error) {
      fetched.body?.cancel().catch(() => {});
      throw error;
    }
  }

  /**
   * A nested frame begins with a line of script that sends us its id, which shows us its window. It does so
   * again when the page moves the element, which gives it a new window.
   */
  #findWindow(parent: Guest): void {
    const outer = this.#iframe.ownerDocument.defaultView!;
    const isOurs = ({ data, source }: MessageEvent): boolean =>
      data === this.id && (source as Window | null)?.parent === parent.window;
    const next = (): Promise<Window> =>
      nextMessage(outer, isOurs, this.#life.signal).then(({ source }) => source as Window);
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
