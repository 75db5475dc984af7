import type { DebugEvent } from '../engines/types.js';

const KEPT_EVENTS = 500;

export interface FrameDebugger {
  /** Gives the recent events at once, then each new one. Returns the way to stop. */
  subscribe(listener: (event: DebugEvent) => void): () => void;
  describe(): Promise<{ worker?: string; flags?: Record<string, boolean> }>;
  encode(url: string): string;
  decode(proxied: string): string;
}

/** Keeps recent events, so that a panel opened after a fault still shows it. */
export class DebugLog {
  readonly #events: DebugEvent[] = [];
  readonly #listeners = new Set<(event: DebugEvent) => void>();

  add(event: DebugEvent): void {
    if (this.#events.push(event) > KEPT_EVENTS) this.#events.shift();
    for (const listener of this.#listeners) listener(event);
  }

  subscribe(listener: (event: DebugEvent) => void): () => void {
    for (const event of this.#events) listener(event);
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}
