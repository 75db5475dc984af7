import { lookup } from 'node:dns/promises';
import { LRUCache } from 'lru-cache';
import { askNameServers } from './name-servers.js';
import { fixedAddresses } from './policy.js';

const KEEP_MS = 30_000;
const MAX_NAMES = 4096;
/** Node gives half of its threads to look-ups. One that it has been handed cannot be taken back. */
const THREADS = Math.ceil((Number(process.env.UV_THREADPOOL_SIZE) || 4) / 2);
/** How long a name waits for a thread before the name servers are asked. */
const GRACE_MS = 100;
/** Each may hold a socket. Past this many, the oldest is given up. */
const MAX_WAITING = 2048;

interface Waiter {
  host: string;
  settle(addresses: string[] | Promise<string[]>): void;
}

/**
 * Resolves names as the system does. That takes one of a few threads, which slow names can fill. So a name that
 * finds them busy is also put to the name servers, where no name waits for another.
 */
export class Resolver {
  readonly #known = new LRUCache<string, Promise<string[]>>({ max: MAX_NAMES, ttl: KEEP_MS });
  /** Oldest first. */
  readonly #waiting: Waiter[] = [];
  #running = 0;

  /** `patienceMs` is how long a dial waits. */
  constructor(private readonly patienceMs: number) {}

  askSystem = async (host: string): Promise<string[]> =>
    (await lookup(host, { all: true })).map(({ address }) => address);

  lookup = (host: string): Promise<string[]> =>
    this.#running < THREADS ? this.#run(host) : this.#wait(host);

  /** Empty when the name has no address. A page's many streams share one look-up. */
  resolve(host: string): string[] | Promise<string[]> {
    const known = fixedAddresses(host) ?? this.#known.get(host);
    if (known) return known;
    const addresses = this.lookup(host).catch(() => []);
    this.#known.set(host, addresses);
    void addresses.then(({ length }) => length > 0 || this.#known.delete(host));
    return addresses;
  }

  close(): void {
    for (const waiter of [...this.#waiting]) waiter.settle([]);
  }

  #run(host: string): Promise<string[]> {
    this.#running++;
    return this.askSystem(host).finally(() => {
      this.#running--;
      // The newest: the name servers have had the others for longer, and found them slow or unknown.
      const next = this.#waiting.at(-1);
      next?.settle(this.#run(next.host));
    });
  }

  #wait(host: string): Promise<string[]> {
    if (this.#waiting.length >= MAX_WAITING) this.#waiting[0]!.settle([]);
    return new Promise((resolve) => {
      const over = new AbortController();
      const settle: Waiter['settle'] = (addresses) => {
        if (over.signal.aborted) return;
        over.abort();
        clearTimeout(grace);
        clearTimeout(deadline);
        this.#waiting.splice(this.#waiting.lastIndexOf(waiter), 1);
        resolve(addresses);
      };
      const ask = async (): Promise<void> => {
        const addresses = await askNameServers(host, over.signal).catch(() => []);
        if (addresses.length > 0) settle(addresses);
      };
      const grace = setTimeout(ask, GRACE_MS);
      const deadline = setTimeout(settle, this.patienceMs + GRACE_MS, []);
      const waiter = { host, settle };
      this.#waiting.push(waiter);
    });
  }
}
