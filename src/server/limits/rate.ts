/** A token bucket that can be overdrawn. */
export class Bucket {
  #level: number;
  #at = performance.now();

  constructor(
    private readonly perSecond: number,
    private readonly size: number,
  ) {
    this.#level = size;
  }

  /** Takes `amount`, or gives it back if negative, and tells the milliseconds until the bucket is out of debt. */
  take(amount: number): number {
    const now = performance.now();
    this.#level = Math.min(this.size, this.#level + ((now - this.#at) * this.perSecond) / 1000) - amount;
    this.#at = now;
    return this.#level >= 0 ? 0 : (-this.#level * 1000) / this.perSecond;
  }

  get isFull(): boolean {
    this.take(0);
    return this.#level >= this.size;
  }
}

/** A test that passes once a minute for each of a few fixed keys, so that visitors cannot flood the log. */
export function oncePerMinute(): (key: string) => boolean {
  const last = new Map<string, number>();
  return (key) => {
    if (Date.now() - (last.get(key) ?? 0) < 60_000) return false;
    last.set(key, Date.now());
    return true;
  };
}
