import type { Readings } from '../metrics.js';

/** How long a scrape waits for a busy worker before it takes that one's last figures. */
const PATIENCE_MS = 3000;

/** The workers' figures, by worker. Those of the dead are kept, so that no counter runs backwards. */
export class Tally {
  readonly #latest = new Map<number, Readings>();
  readonly #waiting = new Set<(worker: number) => void>();
  #ended: Promise<Readings> = Promise.resolve([]);

  record(worker: number, readings: Readings): void {
    this.#latest.set(worker, readings);
    for (const heard of this.#waiting) heard(worker);
  }

  retire(worker: number): void {
    const last = this.#latest.get(worker);
    this.#latest.delete(worker);
    if (last) {
      this.#ended = this.#ended.then(async (sum) => (await import('../metrics.js')).lastingSum([sum, last]));
    }
    for (const heard of this.#waiting) heard(worker);
  }

  /** All the figures, once each of `workers` has reported anew. */
  async next(workers: number[]): Promise<Readings[]> {
    const missing = new Set(workers);
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(heard);
        resolve();
      };
      const heard = (worker: number): void => {
        missing.delete(worker);
        if (missing.size === 0) finish();
      };
      const timer = setTimeout(finish, PATIENCE_MS);
      this.#waiting.add(heard);
    });
    return [...this.#latest.values(), await this.#ended];
  }
}
