import type { Writable } from 'node:stream';

const CHECK_MS = 3000;

/** Cuts the WebSockets and responses of a session that has ended. Another process may have ended it, so this polls. */
export class Watchlist {
  readonly #streams = new Map<Writable, string>();
  #isScheduled = false;

  constructor(private readonly exists: (id: string) => Promise<boolean>) {}

  add(id: string, stream: Writable): void {
    if (stream.destroyed) return;
    this.#streams.set(stream, id);
    stream.on('close', () => this.#streams.delete(stream));
    this.#checkLater();
  }

  #checkLater(): void {
    if (this.#isScheduled || this.#streams.size === 0) return;
    this.#isScheduled = true;
    setTimeout(() => void this.#check(), CHECK_MS).unref();
  }

  async #check(): Promise<void> {
    const ended = new Set<string>();
    for (const id of new Set(this.#streams.values())) {
      // A store that is away ends nothing.
      if (!(await this.exists(id).catch(() => true))) ended.add(id);
    }
    for (const [stream, id] of this.#streams) if (ended.has(id)) stream.destroy();
    this.#isScheduled = false;
    this.#checkLater();
  }
}
