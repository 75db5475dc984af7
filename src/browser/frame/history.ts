import type { HistoryMove } from '../engines/types.js';

/** The frame's own list of URLs, which outlives a change of engine. */
export class FrameHistory {
  #entries: URL[] = [];
  #index = -1;

  get current(): URL | null {
    return this.#entries[this.#index] ?? null;
  }

  at(delta: number): URL | undefined {
    return this.#entries[this.#index + delta];
  }

  go(delta: number): void {
    this.#index += delta;
  }

  move(url: URL, how: HistoryMove): void {
    if (how === 'push' || this.#index < 0) {
      this.#entries = [...this.#entries.slice(0, ++this.#index), url];
      return;
    }
    if (how === 'traverse') {
      const distances = this.#entries.flatMap(({ href }, at) =>
        href === url.href ? [at - this.#index] : [],
      );
      this.#index += distances.sort((a, b) => Math.abs(a) - Math.abs(b))[0] ?? 0;
    }
    this.#entries = this.#entries.with(this.#index, url);
  }

  /** Gives a function that undoes whatever happens from now on. */
  mark(): () => void {
    const [entries, index] = [this.#entries, this.#index];
    return () => void ([this.#entries, this.#index] = [entries, index]);
  }
}
