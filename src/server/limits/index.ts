import ipaddr from 'ipaddr.js';
import type { Config } from '../../config/schema.js';
import type { Logger } from '../log.js';
import type { Stats } from '../stats.js';
import { BufferBudget } from './buffers.js';
import { PendingSockets } from './pending.js';
import { Bucket, oncePerMinute } from './rate.js';

export type LimitName = keyof Config['limits'];

const BURST_SECONDS = 10;
const FREE_GUESSES = 10;
const GUESSES_PER_SECOND = 0.5;
const SWEEP_MS = 60_000;

/** One subscriber has a whole IPv6 /64. */
export function clientKey(address: string): string {
  if (!address.includes(':') || !ipaddr.isValid(address)) return address;
  const parsed = ipaddr.process(address);
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(':') : String(parsed);
}

/** What one client is using. A method that takes something returns the limit that refuses it, if one does. */
export class Client {
  readonly guesses = new Bucket(GUESSES_PER_SECOND, FREE_GUESSES);
  readonly #dials: Bucket;
  readonly #bytes: Bucket | undefined;
  #connections = 0;
  #streams = 0;

  constructor(private readonly limits: Limits) {
    const { streamsPerSecond, bytesPerSecond } = limits.settings;
    this.#dials = new Bucket(streamsPerSecond, streamsPerSecond * BURST_SECONDS);
    this.#bytes = bytesPerSecond > 0 ? new Bucket(bytesPerSecond, bytesPerSecond) : undefined;
  }

  openConnection(): LimitName | undefined {
    const { limits } = this;
    if (this.#connections >= limits.settings.connectionsPerClient)
      return limits.reached('connectionsPerClient');
    if (limits.connections >= limits.settings.connections) return limits.reached('connections');
    this.#connections++;
    limits.connections++;
    return undefined;
  }

  closeConnection(): void {
    this.#connections--;
    this.limits.connections--;
  }

  openStream(): LimitName | undefined {
    if (this.#streams >= this.limits.settings.streamsPerClient)
      return this.limits.reached('streamsPerClient');
    this.#streams++;
    return undefined;
  }

  closeStream(): void {
    this.#streams--;
  }

  dial(): LimitName | undefined {
    if (this.#dials.take(1) === 0) return undefined;
    this.#dials.take(-1);
    return this.limits.reached('streamsPerSecond');
  }

  /** Counts carried bytes, and tells the milliseconds to wait before carrying more. */
  carry(bytes: number): number {
    return this.#bytes ? this.#bytes.take(bytes) : 0;
  }

  get isIdle(): boolean {
    const buckets = [this.guesses, this.#dials, this.#bytes];
    return this.#connections + this.#streams === 0 && buckets.every((bucket) => bucket?.isFull ?? true);
  }
}

/** What all clients of this process are using. */
export class Limits {
  connections = 0;
  readonly buffers: BufferBudget;
  readonly pending: PendingSockets;
  readonly #clients = new Map<string, Client>();
  readonly #isNews = oncePerMinute();
  #sweptAt = Date.now();

  constructor(
    readonly settings: Config['limits'],
    private readonly log: Logger,
    private readonly stats: Stats,
  ) {
    this.buffers = new BufferBudget(settings.bufferedBytesTotal, () => this.reached('bufferedBytesTotal'));
    this.pending = new PendingSockets(settings.pendingConnections, settings.bufferedBytesTotal / 4, () =>
      this.reached('pendingConnections'),
    );
  }

  client(address: string): Client {
    if (Date.now() - this.#sweptAt > SWEEP_MS) {
      this.#sweptAt = Date.now();
      for (const [key, client] of this.#clients) if (client.isIdle) this.#clients.delete(key);
    }
    const key = clientKey(address);
    let client = this.#clients.get(key);
    if (!client) this.#clients.set(key, (client = new Client(this)));
    return client;
  }

  /** Counts and logs that a limit refused something. */
  reached(name: LimitName): LimitName {
    this.stats.refused(`limits.${name}`);
    if (this.#isNews(name))
      this.log.warn('A client reached a limit', { limit: `limits.${name}`, value: this.settings[name] });
    return name;
  }
}

export function limitMessage(name: LimitName): string {
  return `The server is at its limit, limits.${name}. Try again shortly.`;
}
