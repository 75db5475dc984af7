import { lookup } from 'node:dns/promises';
import { fixedAddresses } from './policy.js';

const KEEP_MS = 30_000;
const MAX_NAMES = 4096;
/** Enough to keep Node's threads busy. What it has been handed cannot be taken back. */
const MAX_RUNNING = Math.max(4, Number(process.env.UV_THREADPOOL_SIZE) || 0);

interface Answer {
  expires: number;
  /** When a dial last asked for it. */
  wantedAt: number;
  addresses: Promise<string[]>;
}

/** Resolves names as the system does. Node runs few look-ups at once, so a page's many streams share one. */
export class Resolver {
  readonly #known = new Map<string, Answer>();
  readonly #waiting = new Set<() => void>();
  #unfinished = 0;

  /** `patienceMs` is how long a dial waits. */
  constructor(private readonly patienceMs: number) {}

  lookup = async (host: string): Promise<string[]> =>
    (await lookup(host, { all: true })).map(({ address }) => address);

  /** Empty when the name has no address. */
  resolve(host: string): string[] | Promise<string[]> {
    const fixed = fixedAddresses(host);
    if (fixed) return fixed;
    const now = Date.now();
    const known = this.#known.get(host);
    if (known && known.expires > now) {
      known.wantedAt = now;
      return known.addresses;
    }

    this.#known.delete(host);
    if (this.#known.size >= MAX_NAMES) this.#known.delete(this.#known.keys().next().value!);
    const answer: Answer = {
      expires: now + KEEP_MS,
      wantedAt: now,
      // Names that nobody waits for any more are skipped, or a burst of slow ones would hold up all others for hours.
      addresses: this.#inTurn(async () =>
        Date.now() - answer.wantedAt > this.patienceMs ? [] : this.lookup(host).catch(() => []),
      ),
    };
    this.#known.set(host, answer);
    void answer.addresses.then(({ length }) => length > 0 || this.#known.delete(host));
    return answer.addresses;
  }

  async #inTurn(work: () => Promise<string[]>): Promise<string[]> {
    await new Promise<void>((start) => {
      if (this.#unfinished++ < MAX_RUNNING) start();
      else this.#waiting.add(start);
    });
    return work().finally(() => {
      this.#unfinished--;
      const [next] = this.#waiting;
      if (next && this.#waiting.delete(next)) next();
    });
  }
}
