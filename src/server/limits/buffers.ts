// The bytes that wait in this process for a slow peer, in either direction and on every relay.
import type { Readable } from 'node:stream';

/** What one read from a socket can bring. Node makes one more after a pause. */
export const READ_BYTES = 64 * 1024;

/** One connection's or request's part of the budget. */
export class Holding {
  bytes = 0;
  /** When it last held nothing. */
  since = 0;
  #isClosed = false;

  /** `evict` must drop the connection, and so free what it holds. */
  constructor(
    private readonly budget: BufferBudget,
    readonly evict: () => void,
  ) {}

  add(change: number): void {
    if (change === 0 || this.#isClosed) return;
    if (this.bytes === 0) this.since = performance.now();
    this.bytes += change;
    this.budget.changed(this, change);
  }

  set(bytes: number): void {
    this.add(bytes - this.bytes);
  }

  /** Counts so many bytes for as long as the stream is paused. */
  whilePaused(stream: Readable, bytes: number): void {
    let held = 0;
    const update = (): void => {
      const before = held;
      held = stream.isPaused() ? bytes : 0;
      this.add(held - before);
    };
    stream.on('pause', update).on('resume', update);
  }

  /** Gives everything back, and counts no more. */
  close(): void {
    this.set(0);
    this.#isClosed = true;
  }
}

/** `limits.bufferedBytesTotal`. Nobody is refused for it: room is made, at the cost of whoever has stalled. */
export class BufferBudget {
  used = 0;
  readonly #holders = new Set<Holding>();

  constructor(
    private readonly total: number,
    private readonly onEviction: () => void,
  ) {}

  /**
   * How much one connection should let wait before it stops reading. It shrinks to nothing as half of the total
   * fills, which leaves the other half for the one read that each needs to move at all.
   */
  get share(): number {
    return Math.max(0, (this.total / 2 - this.used) / 4);
  }

  open(evict: () => void): Holding {
    return new Holding(this, evict);
  }

  changed(holding: Holding, change: number): void {
    this.used += change;
    if (holding.bytes === 0) this.#holders.delete(holding);
    else if (holding.bytes === change) this.#holders.add(holding);
    while (change > 0 && this.used > this.total) this.#evictOne();
  }

  /** Whoever has held the most for the longest goes. A connection that is being read keeps starting anew. */
  #evictOne(): void {
    const now = performance.now();
    const cost = ({ bytes, since }: Holding): number => bytes * (now - since + 1);
    const worst = [...this.#holders].reduce((a, b) => (cost(b) > cost(a) ? b : a));
    worst.close();
    this.onEviction();
    worst.evict();
  }
}
