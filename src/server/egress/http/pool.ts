// Connections to destinations, kept for the next request.
import type { Duplex } from 'node:stream';
import type { Egress } from '../index.js';
import { brokenOff } from '../../../protocol/http-response.js';

const KEEP_IDLE_MS = 30_000;
const MAX_IDLE_PER_ORIGIN = 64;
/** With this many connections open, none is kept for later. */
const BUSY_SOCKETS = 4096;

export interface ConnectionUser {
  onBytes(bytes: Uint8Array): void;
  /** With no error when the site ended it in good order. */
  onClosed(error?: Error): void;
}

/** A socket whose listeners stay for its whole life, and report to whichever request has it. */
export class Connection {
  user: ConnectionUser | undefined;
  isReused = false;
  /** Runs out when it has been idle for too long. */
  expiry: NodeJS.Timeout | undefined;

  constructor(
    readonly socket: Duplex,
    readonly origin: string,
    private readonly forget: (connection: Connection) => void,
  ) {
    socket.on('data', this.#read).on('end', this.#ended).on('error', this.close).on('close', this.#ended);
    socket.resume();
  }

  // Bytes that nobody asked for would be taken for the next visitor's response.
  readonly #read = (bytes: Uint8Array): void => (this.user ? this.user.onBytes(bytes) : this.close());

  readonly #ended = (): void => this.close(this.socket.readableEnded ? undefined : brokenOff());

  readonly close = (error?: Error): void => {
    const { user } = this;
    this.user = undefined;
    clearTimeout(this.expiry);
    this.socket.off('close', this.#ended).destroy();
    this.forget(this);
    user?.onClosed(error);
  };

  /** Gives the socket up, paused, with `rest` still to be read. */
  detach(rest: Uint8Array): Duplex {
    const { socket } = this;
    this.user = undefined;
    clearTimeout(this.expiry);
    socket.pause().off('data', this.#read).off('end', this.#ended).off('close', this.#ended);
    if (rest.length > 0) socket.unshift(rest);
    // As a fresh socket is: it flows once someone listens.
    return Object.assign(socket, { readableFlowing: null });
  }
}

export class Pool {
  readonly #idle = new Map<string, Connection[]>();
  #isClosed = false;

  constructor(private readonly egress: Egress) {}

  wrap(socket: Duplex, origin: string): Connection {
    return new Connection(socket, origin, this.#forget);
  }

  /** The one used last, which is the least likely to have gone stale. */
  take(origin: string): Connection | undefined {
    return this.#idle.get(origin)?.pop();
  }

  keep(connection: Connection): void {
    const idle = this.#idle.get(connection.origin) ?? [];
    if (this.#isClosed || idle.length >= MAX_IDLE_PER_ORIGIN || this.egress.sockets.size >= BUSY_SOCKETS)
      return connection.close();
    if (idle.push(connection) === 1) this.#idle.set(connection.origin, idle);
    connection.socket.resume();
    connection.expiry ??= setTimeout(() => connection.user || connection.close(), KEEP_IDLE_MS).unref();
    connection.expiry.refresh();
  }

  /** Requests that are under way go on. */
  close(): void {
    this.#isClosed = true;
    for (const connection of [...this.#idle.values()].flat()) connection.close();
  }

  readonly #forget = (connection: Connection): void => {
    const others = this.#idle.get(connection.origin)?.filter((other) => other !== connection);
    if (others?.length) this.#idle.set(connection.origin, others);
    else this.#idle.delete(connection.origin);
  };
}
