import runtime from 'sandbox-runtime';
import * as v from 'valibot';
import type { CookieStore } from '../../../network/cookie-store.js';
import type { EngineHost } from '../../types.js';
import type { Unsupported } from '../limits.js';
import { FrameMessage, type HostMessage, type PageStart, type Question } from '../messages.js';
import type { Requester } from './network.js';
import { Services } from './services.js';
import { SiteStorage } from './site-storage.js';
import type { Area } from './storage.js';

export type Command = Exclude<FrameMessage, { type: 'cookie' | 'storage' | 'gone' | 'reply' }>;

/** What a document gets from the frame that it is in. */
export interface Surroundings {
  host: EngineHost;
  cookies: CookieStore;
  areas: Map<string, Area>;
  obey(command: Command): void;
  unsupported(feature: Unsupported): void;
  /** The document went away, and not by our doing. */
  lost(): void;
}

/** How long a page that is being replaced may still save its state. */
const FAREWELL_MS = 1000;

/** One document in a frame. Who it is comes from what the host loaded there, never from what it says. */
export class Guest implements Requester {
  readonly origin: string;
  readonly ancestors: string[];
  url: URL;
  readonly services: Services;
  /** The URLs of this document's own history entries. */
  readonly history = { entries: [] as string[], index: 0 };
  hasLoaded = false;
  /** What a frame in it falls back on. */
  encoding: string | undefined;
  /** The limits that the visitor has been told of. */
  readonly told = new Set<Unsupported>();
  readonly #storage: SiteStorage;
  readonly #questions = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #asked = 0;
  #farewell: ReturnType<typeof setTimeout> | undefined;

  constructor(
    { origin, ancestors, url }: Requester,
    readonly window: Window,
    private readonly port: MessagePort,
    private readonly around: Surroundings,
  ) {
    [this.origin, this.ancestors, this.url] = [origin, ancestors, url];
    this.services = new Services(around.host, this, port, around.unsupported);
    this.#storage = new SiteStorage(this, around.cookies, around.areas);
    port.onmessage = ({ data }) => {
      const { success, output } = v.safeParse(FrameMessage, data);
      if (success) this.#receive(output);
    };
  }

  start(
    page: Omit<PageStart, 'runtime' | 'origin' | 'cookies' | 'storage'>,
    body: ReadableStream<Uint8Array> | null,
  ): void {
    this.history.entries.push(page.url);
    this.port.postMessage({
      ...page,
      runtime,
      origin: this.origin,
      ...this.#storage.snapshot(),
    } satisfies PageStart);
    void this.services.pipe(0, body);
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
    this.services.close();
    for (const { reject } of this.#questions.values())
      reject(new Error('The page went away before it replied.'));
    this.#questions.clear();
  }

  #close(): void {
    clearTimeout(this.#farewell);
    this.port.onmessage = null;
    this.port.close();
    this.services.close();
    this.#storage.close();
  }

  #receive(message: FrameMessage): void {
    if (message.type === 'cookie') this.#storage.setCookie(message.text);
    else if (message.type === 'storage') this.#storage.store(message.area, message.key, message.value);
    else if (message.type === 'gone') this.#gone();
    else if (message.type === 'reply') {
      const asker = this.#questions.get(message.id);
      this.#questions.delete(message.id);
      if (message.ok) asker?.resolve(message.value);
      else asker?.reject(message.value instanceof Error ? message.value : new Error(String(message.value)));
    } else if (!this.#farewell) this.around.obey(message);
    else if (message.type === 'database' || (message.type === 'fetch' && message.keepalive))
      this.services.handle(message);
  }

  #gone(): void {
    const isSurprise = !this.#farewell;
    this.retire();
    this.#close();
    if (isSurprise) this.around.lost();
  }
}
