import { VisitError } from './failures.js';

const MIB = 1024 * 1024;
const TOTAL_BYTES = 192 * MIB;
const CLIENT_BYTES = TOTAL_BYTES / 2;
/** Large bodies may fill only this share of either limit, so that an ordinary page always finds room. */
const LARGE_SHARE = 0.75;

function busy(): VisitError {
  const message = 'The server is holding as many large pages and uploads as it can.';
  return new VisitError(503, 'server', 'busy', message, 'Reload in a moment.');
}

/** One body's claim on the budget. */
export interface Lease {
  /** Sets the bytes held. Throws if there is no room for them. */
  resize(bytes: number): void;
  /** Final: a lease that was released holds nothing more. */
  release(): void;
}

interface Claim {
  client: string;
  bytes: number;
  evict(): void;
}

/** Bounds the bodies that one process holds in memory: those being read, waiting for the rewriter, or being sent. */
export class Budget {
  readonly #byClient = new Map<string, number>();
  /** Those that hold something, oldest first. */
  readonly #claims = new Set<Claim>();
  #total = 0;

  /** `drop` has to end the request. It is called if a client that holds less needs the room. */
  lease(client: string, drop: () => void): Lease {
    let isReleased = false;
    const release = (): void => {
      this.#set(claim, 0);
      isReleased = true;
    };
    const claim: Claim = { client, bytes: 0, evict: () => (release(), drop()) };
    const resize = (bytes: number): void => {
      if (isReleased) return;
      if (bytes > claim.bytes) this.#makeRoom(claim, bytes);
      this.#set(claim, bytes);
    };
    return { resize, release };
  }

  #heldBy(client: string): number {
    return this.#byClient.get(client) ?? 0;
  }

  #set(claim: Claim, bytes: number): void {
    const more = bytes - claim.bytes;
    if (more === 0) return;
    const ofClient = this.#heldBy(claim.client) + more;
    claim.bytes = bytes;
    this.#total += more;
    if (bytes > 0) this.#claims.add(claim);
    else this.#claims.delete(claim);
    if (ofClient > 0) this.#byClient.set(claim.client, ofClient);
    else this.#byClient.delete(claim.client);
  }

  #makeRoom(claim: Claim, bytes: number): void {
    const more = bytes - claim.bytes;
    const ofClient = this.#heldBy(claim.client) + more;
    const share = bytes > MIB ? LARGE_SHARE : 1;
    if (ofClient > CLIENT_BYTES * share) throw busy();
    while (this.#total + more > TOTAL_BYTES * share) {
      const oldest = [...this.#claims].reduce((a, b) =>
        this.#heldBy(b.client) > this.#heldBy(a.client) ? b : a,
      );
      // Clients that hold about as much would only take turns to evict each other.
      if (this.#heldBy(oldest.client) < 2 * ofClient) throw busy();
      oldest.evict();
    }
  }
}
