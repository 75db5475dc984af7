import { VisitError } from './failures.js';

const MIB = 1024 * 1024;
const TOTAL_BYTES = 192 * MIB;
const CLIENT_BYTES = TOTAL_BYTES / 2;
/** Large bodies may fill only this share of either limit, so that an ordinary page always finds room. */
const LARGE_SHARE = 0.75;

/** One body's claim on the budget. */
export interface Lease {
  /** Sets the bytes held. Throws if there is no room for them. */
  resize(bytes: number): void;
  /** Final: a lease that was released holds nothing more. */
  release(): void;
}

/** Bounds the bodies that one process holds in memory: those being read, waiting for the rewriter, or being sent. */
export class Budget {
  readonly #byClient = new Map<string, number>();
  #total = 0;

  lease(client: string): Lease {
    let held = 0;
    let isReleased = false;
    const resize = (bytes: number): void => {
      if (isReleased) return;
      const more = bytes - held;
      const ofClient = (this.#byClient.get(client) ?? 0) + more;
      const share = bytes > MIB ? LARGE_SHARE : 1;
      if (more > 0 && (ofClient > CLIENT_BYTES * share || this.#total + more > TOTAL_BYTES * share)) {
        const message = 'The server is holding as many large pages and uploads as it can.';
        throw new VisitError(503, 'server', 'busy', message, 'Reload in a moment.');
      }
      held = bytes;
      this.#total += more;
      if (ofClient > 0) this.#byClient.set(client, ofClient);
      else this.#byClient.delete(client);
    };
    return { resize, release: () => void (resize(0), (isReleased = true)) };
  }
}
