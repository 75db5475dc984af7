import { Transform } from 'node:stream';
import type { Context } from '../context.js';
import { READ_BYTES, type Holding } from '../limits/buffers.js';
import { clientKey, limitMessage, type Client, type LimitName } from '../limits/index.js';
import type { Budget, Lease } from './budget.js';
import { VisitError } from './failures.js';

function enforce(limit: LimitName | undefined): void {
  if (limit)
    throw new VisitError(429, 'server', `limits.${limit}`, limitMessage(limit), 'Reload in a moment.');
}

/** Holds one request or WebSocket to the limits, and counts it, until `end`. */
export class Traffic {
  readonly #client: Client;
  readonly #controller = new AbortController();
  readonly #idle: NodeJS.Timeout;
  readonly signal: AbortSignal = this.#controller.signal;
  readonly lease: Lease;
  readonly #holding: Holding;
  #open = true;

  /** `drop` closes the visitor's connection. */
  constructor(
    private readonly context: Context,
    address: string,
    private readonly kind: 'streams' | 'connections',
    budget: Budget,
    drop: () => void,
  ) {
    this.#client = context.gate.limits.client(address);
    enforce(kind === 'streams' ? this.#client.openStream() : this.#client.openConnection());
    context.stats.relays.session[kind]++;
    context.stats.relays.session[`${kind}Total`]++;
    this.lease = budget.lease(clientKey(address), drop);
    this.#holding = context.gate.limits.buffers.open(drop);
    this.#idle = setTimeout(() => this.#controller.abort(), context.config.limits.idleSeconds * 1000).unref();
  }

  readonly beforeDial = (): void => enforce(this.#client.dial());

  meter(direction: 'bytesUp' | 'bytesDown'): Transform {
    const meter = new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        this.context.stats.relays.session[direction] += chunk.length;
        if (this.#open) this.#idle.refresh();
        const wait = this.#client.carry(chunk.length);
        if (wait > 0) setTimeout(done, wait, null, chunk);
        else done(null, chunk);
      },
    });
    // A read waits on each of its sides, and one in the socket behind it.
    this.#holding.whilePaused(meter, 3 * READ_BYTES);
    return meter;
  }

  /** Unless it was `complete`, the request to the destination is cut off. */
  end(complete: boolean): void {
    if (!this.#open) return;
    this.#open = false;
    clearTimeout(this.#idle);
    this.lease.release();
    this.#holding.close();
    if (!complete) this.#controller.abort();
    this.context.stats.relays.session[this.kind]--;
    if (this.kind === 'streams') this.#client.closeStream();
    else this.#client.closeConnection();
  }
}
