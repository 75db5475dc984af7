// The client reconnects only when its socket closes. After a failover it would stay with the old primary for good.
import { once } from 'node:events';
import { createClient } from '@redis/client';
import { codeOf, messageOf } from '../../../errors.js';

const PATIENCE_MS = 5000;
const HEARTBEAT_MS = 4000;
/** While the address still leads to a replica, it is dialled no more often than this. */
const REDIAL_MS = 1000;
/** A replica says these before it has changed anything. */
const DEMOTED = /\b(READONLY|MASTERDOWN)\b/;

class Silence extends Error {}

/** One client, and what is known of it. */
class Link {
  readonly since = performance.now();
  readonly #client: ReturnType<typeof createClient>;
  readonly #firstTry: Promise<unknown>;
  /** Set from when the socket connects until Redis has greeted it. */
  #greeting: Promise<unknown> | undefined;
  #lastError = '';
  /** The client's own `destroy` misses a socket that is still connecting. */
  readonly #closing = new AbortController();

  constructor(url: string) {
    const client: ReturnType<typeof createClient> = createClient({
      url,
      // A request fails at once while Redis is away, and the client keeps reconnecting.
      disableOfflineQueue: true,
      socket: {
        signal: this.#closing.signal,
        connectTimeout: PATIENCE_MS,
        reconnectStrategy: (tries) => Math.min(50 * tries, 1000),
      },
    });
    const ready = (): Promise<unknown> => once(client, 'ready').catch(() => {});
    client.on('error', (error) => (this.#lastError = messageOf(error) || (codeOf(error) ?? '')));
    client.on('connect', () => (this.#greeting = ready()));
    this.#client = client;
    this.#firstTry = ready();
    client.connect().catch(() => {});
  }

  async send<T>(command: string[]): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Silence('Redis does not answer')), PATIENCE_MS);
    });
    const reply = (this.#greeting ?? this.#firstTry).then(() => {
      if (!this.#client.isReady) throw new Error(`Redis cannot be reached: ${this.#lastError}`);
      return this.#client.sendCommand<T>(command);
    });
    return Promise.race([reply, silence]).finally(() => clearTimeout(timer));
  }

  close(): void {
    if (this.#client.isOpen) this.#client.destroy();
    this.#closing.abort();
  }
}

/** A connection that is made anew when Redis falls silent or has become a replica. */
export class RedisConnection {
  #link: Link;
  /** Replaced, but they may still owe replies. */
  readonly #retired = new Set<Link>();
  readonly #heartbeat: NodeJS.Timeout;
  #isClosed = false;

  /** `unusedKey` is deleted now and then: a write that changes nothing, and finds both faults before a visitor does. */
  constructor(
    private readonly url: string,
    unusedKey: string,
  ) {
    this.#link = new Link(url);
    this.#heartbeat = setInterval(() => this.send(['DEL', unusedKey]).catch(() => {}), HEARTBEAT_MS).unref();
  }

  async send<T>(command: string[], mayRepeat = true): Promise<T> {
    const link = this.#link;
    try {
      return await link.send<T>(command);
    } catch (error) {
      const isDemoted = DEMOTED.test(messageOf(error));
      if (isDemoted || error instanceof Silence) this.#replace(link);
      // After a silence the command may have run, so it is not sent twice.
      if (isDemoted && mayRepeat && link !== this.#link) return this.send(command, false);
      throw error;
    }
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#heartbeat);
    for (const link of [this.#link, ...this.#retired]) link.close();
  }

  #replace(link: Link): void {
    if (this.#isClosed || link !== this.#link || performance.now() - link.since < REDIAL_MS) return;
    this.#link = new Link(this.url);
    this.#retired.add(link);
    setTimeout(() => this.#retired.delete(link) && link.close(), PATIENCE_MS).unref();
  }
}
