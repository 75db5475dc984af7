interface Waiter {
  owner: string[];
  start(): void;
}

/**
 * Runs a few tasks at a time. Of those that wait, the next is one whose owner was served longest ago. An owner is
 * a path, such as a client and its session, so that more sessions do not buy a client more turns.
 */
export class FairQueue {
  readonly #waiting: Waiter[] = [];
  /** The turn at which each part of an owner was last served, since the queue was last idle. */
  readonly #served = new Map<string, number>();
  #turn = 0;
  #running = 0;

  constructor(private readonly concurrency: number) {}

  /** A task that is aborted while it waits leaves at once, and so frees what it holds. */
  async run<T>(owner: string[], signal: AbortSignal, task: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.#running < this.concurrency) this.#serve(owner);
    else await this.#wait(owner, signal);
    try {
      return await task();
    } finally {
      this.#running--;
      this.#next();
    }
  }

  #wait(owner: string[], signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.splice(this.#waiting.indexOf(waiter), 1);
        reject(signal.reason);
      };
      const waiter = { owner, start: () => (signal.removeEventListener('abort', leave), resolve()) };
      signal.addEventListener('abort', leave, { once: true });
      this.#waiting.push(waiter);
    });
  }

  #serve(owner: string[]): void {
    this.#running++;
    this.#turn++;
    for (const part of owner) this.#served.set(part, this.#turn);
  }

  #next(): void {
    if (this.#waiting.length === 0) return void (this.#running === 0 && this.#served.clear());
    const turnOf = (part = ''): number => this.#served.get(part) ?? 0;
    const first = this.#waiting.reduce((best, one) => {
      const at = one.owner.findIndex((part, index) => turnOf(part) !== turnOf(best.owner[index]));
      return at >= 0 && turnOf(one.owner[at]) < turnOf(best.owner[at]) ? one : best;
    });
    this.#waiting.splice(this.#waiting.indexOf(first), 1);
    this.#serve(first.owner);
    first.start();
  }
}
