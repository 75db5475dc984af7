import { isSameOrigin } from '../../../../web/url.js';
import { type CookieStore } from '../../../network/cookie-store.js';
import runtime from 'sandbox-runtime';
import * as v from 'valibot';
import { UNSUPPORTED, type Unsupported } from '../limits.js';
import {
  FrameMessage,
  type HostMessage,
  type Memory,
  type PageStart,
  type Question,
  type Relative,
} from '../messages.js';
import type { Fetched } from './documents.js';
import { obey } from './commands.js';
import { NetworkService } from './network-service.js';
import { isFirstParty, type Requester } from './network.js';
import { SiteStorage } from './site-storage.js';
import type { Slot } from './slot.js';

/** How long a page that is being replaced may still save its state. */
const FAREWELL_MS = 1000;

/** One document in a frame. Who it is comes from what the host loaded there, never from what it says. */
export class Guest implements Requester {
  readonly ancestors: string[];
  readonly firstParty: boolean;
  readonly network: NetworkService;
  readonly storage: SiteStorage;
  readonly children = new Set<Slot>();
  /** The URLs of this document's own history entries. */
  readonly history = { entries: [] as string[], index: 0 };
  hasLoaded = false;
  /** What a frame in it falls back on. */
  encoding: string | undefined;
  /** What the visitor has been told of. */
  readonly #told = new Set<Unsupported>();
  readonly #questions = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #asked = 0;
  #farewell: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly slot: Slot,
    readonly window: Window,
    private readonly port: MessagePort,
    readonly origin: string,
    public url: URL,
    cookies: CookieStore,
  ) {
    this.ancestors = slot.ancestors.map((above) => above.origin);
    this.firstParty = !slot.parent || isFirstParty(this);
    this.network = new NetworkService(slot.tab.host, this, port, (feature) => this.#unsupported(feature));
    this.storage = new SiteStorage(this, cookies);
    port.onmessage = ({ data }) => {
      const { success, output } = v.safeParse(FrameMessage, data);
      if (success) this.#receive(output);
    };
  }

  start({ url, contentType, referrer, referrerPolicy, refresh, body }: Fetched, memory: Memory): void {
    const { slot, origin } = this;
    const describe = (other: Guest): Relative => ({
      frame: other.slot.id,
      origin: other.origin,
      ...(isSameOrigin(other.origin, origin) && {
        url: other.url.href,
        named: new Map([...other.children].filter(({ name }) => name).map(({ name, id }) => [name, id])),
      }),
    });
    const opener = slot.opener?.guest;
    this.history.entries.push(url.href);
    const start: PageStart = {
      runtime,
      frame: slot.id,
      name: slot.name,
      url: url.href,
      base: url === this.url ? undefined : this.url.href,
      origin,
      referrer,
      referrerPolicy,
      contentType,
      refresh,
      allowJs:
        slot.allows('scripts') &&
        [this, ...slot.ancestors].every(({ url }) => slot.tab.host.settingsFor(url).allow_js),
      ...memory,
      ancestors: slot.ancestors.map(describe),
      opener: slot.opener && (opener ? describe(opener) : { frame: slot.opener.id, origin: 'null' }),
      parentEncoding:
        slot.parent && isSameOrigin(slot.parent.origin, origin) ? slot.parent.encoding : undefined,
      ...this.storage.snapshot(),
    };
    this.port.postMessage(start);
    void this.network.pipe(0, body);
  }

  post(message: HostMessage, transfer: Transferable[] = []): void {
    this.port.postMessage(message, transfer);
  }

  ask(question: Question): Promise<unknown> {
    const id = this.#asked++;
    this.post({ type: 'question', id, question });
    return new Promise((resolve, reject) => this.#questions.set(id, { resolve, reject }));
  }

  /** Frees what the document holds. It may still store things and send beacons as it unloads. */
  retire(): void {
    if (this.#farewell) return;
    this.#farewell = setTimeout(() => this.#close(), FAREWELL_MS);
    this.network.close();
    for (const child of this.children) child.close();
    for (const { reject } of this.#questions.values())
      reject(new Error('The page went away before it replied.'));
    this.#questions.clear();
  }

  #close(): void {
    clearTimeout(this.#farewell);
    this.port.onmessage = null;
    this.port.close();
    this.network.close();
    this.storage.close();
  }

  #receive(message: FrameMessage): void {
    if (message.type === 'cookie') this.storage.setCookie(message.text);
    else if (message.type === 'storage') this.storage.store(message.area, message.key, message.value);
    else if (message.type === 'gone') this.#gone();
    else if (message.type === 'reply') {
      const asker = this.#questions.get(message.id);
      this.#questions.delete(message.id);
      if (message.ok) asker?.resolve(message.value);
      else asker?.reject(message.value instanceof Error ? message.value : new Error(String(message.value)));
    } else if (!this.#farewell || (message.type === 'fetch' && message.keepalive)) obey(this, message);
  }

  #unsupported(feature: Unsupported): void {
    const told = (this.slot.root.guest ?? this).#told;
    if (told.has(feature)) return;
    told.add(feature);
    const [what, able] = UNSUPPORTED[feature];
    this.slot.tab.host.unsupported(`This page tried to ${what}, which the sandbox engine cannot do.`, able);
  }

  #gone(): void {
    const isSurprise = !this.#farewell;
    this.retire();
    this.#close();
    if (!isSurprise) return;
    this.slot.guest = undefined;
    if (this.slot.isMain) this.slot.tab.lost();
    else if (this.slot.popup) this.slot.close();
  }
}
