import runtime from 'sandbox-runtime';
import * as v from 'valibot';
import { FrameMessage, type HostMessage, type Memory, type PageStart, type Question } from '../messages.js';
import type { Fetched } from './documents.js';
import type { Client } from './exchange.js';
import { obey } from './commands.js';
import { Belongings } from './belongings.js';
import { NetworkService } from './network-service.js';
import { isSameOrigin, isSameSite } from './sites.js';
import type { Slot } from './slot.js';

/** How long a page that is being replaced may still save its state. */
const FAREWELL_MS = 1000;

/** One document in a frame. Who it is comes from what the host loaded there, never from what it says. */
export class Guest implements Client {
  readonly firstParty: boolean;
  readonly network: NetworkService;
  readonly belongings: Belongings;
  readonly children = new Set<Slot>();
  /** The addresses of this document's own history entries. */
  readonly history = { entries: [] as string[], index: 0 };
  hasLoaded = false;
  readonly #questions = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #asked = 0;
  #farewell: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly slot: Slot,
    readonly window: Window,
    private readonly port: MessagePort,
    readonly origin: string,
    public url: URL,
  ) {
    const { parent, tab } = slot;
    this.firstParty = !parent || (parent.firstParty && isSameSite(parent.origin, origin));
    this.network = new NetworkService(tab.host, this, port);
    this.belongings = new Belongings(this);
    port.onmessage = ({ data }) => {
      const { success, output } = v.safeParse(FrameMessage, data);
      if (success) this.#receive(output);
    };
  }

  start({ url, contentType, referrer, referrerPolicy, refresh, body }: Fetched, memory: Memory): void {
    const { slot, origin } = this;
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
      ancestors: slot.ancestors.map((above) => ({
        frame: above.slot.id,
        origin: above.origin,
        ...(isSameOrigin(above.origin, origin) && {
          url: above.url.href,
          named: new Map([...above.children].filter(({ name }) => name).map(({ name, id }) => [name, id])),
        }),
      })),
      ...this.belongings.snapshot(),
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
      reject(new Error('The page went away before it answered.'));
    this.#questions.clear();
  }

  #close(): void {
    clearTimeout(this.#farewell);
    this.port.onmessage = null;
    this.port.close();
    this.network.close();
    this.belongings.close();
  }

  #receive(message: FrameMessage): void {
    if (message.type === 'cookie') this.belongings.setCookie(message.text);
    else if (message.type === 'storage') this.belongings.store(message.area, message.key, message.value);
    else if (message.type === 'gone') this.#gone();
    else if (message.type === 'answer') {
      const asker = this.#questions.get(message.id);
      this.#questions.delete(message.id);
      if (message.ok) asker?.resolve(message.value);
      else asker?.reject(message.value instanceof Error ? message.value : new Error(String(message.value)));
    } else if (!this.#farewell || (message.type === 'fetch' && message.keepalive)) obey(this, message);
  }

  #gone(): void {
    const isSurprise = !this.#farewell;
    this.retire();
    this.#close();
    if (!isSurprise) return;
    this.slot.guest = undefined;
    if (!this.slot.parent) this.slot.tab.lost();
  }
}
