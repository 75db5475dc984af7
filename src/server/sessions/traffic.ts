import { Transform } from 'node:stream';
import type { Context } from '../context.js';
import { limitMessage, type Client, type LimitName } from '../limits/index.js';
import type { Lease } from './budget.js';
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
  #open = true;

  constructor(
    private readonly context: Context,
    address: string,
    private readonly kind: 'streams' | 'connections',
    readonly lease: Lease,
  ) {
    this.#client = context.gate.limits.client(address);
    enforce(kind === 'streams' ? this.#client.openStream() : this.#client.openConnection());
    context.stats.relays.session[kind]++;
    context.stats.relays.session[`${kind}Total`]++;
    this.#idle = setTimeout(() => this.#controller.abort(), context.config.limits.idleSeconds * 1000).unref();
  }

  get isOpen(): boolean {
    return this.#open;
  }

  readonly beforeDial = (): void => enforce(this.#client.dial());

  meter(direction: 'bytesUp' | 'bytesDown'): Transform {
    return new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        this.context.stats.relays.session[direction] += chunk.length;
        if (this.#open) this.#idle.refresh();
        const wait = this.#client.carry(chunk.length);
        if (wait > 0) setTimeout(done, wait, null, chunk);
        else done(null, chunk);
      },
    });
  }

  /** Unless it was `complete`, the request to the destination is cut off. */
  end(complete: boolean): void {
    if (!this.#open) return;
    this.#open = false;
    clearTimeout(this.#idle);
    this.lease.release();
    if (!complete) this.#controller.abort();
    this.context.stats.relays.session[this.kind]--;
    if (this.kind === 'streams') this.#client.closeStream();
    else this.#client.closeConnection();
  }
}
