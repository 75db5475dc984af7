// Sockets that no caller answers for: idle, in a handshake, in a request's headers, or on a route that is open to all.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';

/** Bare carries a page's headers, cookies and all, in headers of its own. */
export const MAX_HEADER_BYTES = 128 * 1024;
/** For the headers of all of them. Unsent responses get at least as much. */
const TOTAL_BYTES = 32 * 1024 * 1024;
const SWEEP_MS = 100;
/** Node starts on every request that it has read, and each may open a file. Browsers do not pipeline at all. */
const MAX_PIPELINED = 32;

interface Entry {
  since: number;
  /** What the socket had read by then. */
  bytesRead: number;
}

/** `limits.pendingConnections`. A newcomer is never refused for it: whoever has waited the longest is dropped. */
export class PendingSockets {
  /** Oldest first. */
  readonly #entries = new Map<Socket, Entry>();
  /** The requests in progress on each socket that was ever here. */
  readonly #requests = new WeakMap<Socket, number>();
  #isScheduled = false;

  constructor(
    private readonly max: number,
    private readonly maxUnsentBytes: number,
    private readonly onEviction: () => void,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  /** Takes in every socket of a server, and takes it back after each request. */
  watch(server: Server): void {
    server.on('connection', (socket: Socket) => this.add(socket));
    if (server instanceof TlsServer) {
      server.on('secureConnection', (socket: Socket & { _parent: Socket }) => {
        this.release(socket._parent);
        this.add(socket);
      });
    }
    server.prependListener('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
      if (this.#count(socket, 1) > MAX_PIPELINED) socket.destroy();
      response.on('close', () => {
        if (this.#count(socket, -1) > 0) return;
        this.release(socket);
        this.add(socket, socket.bytesRead);
      });
    });
  }

  add(socket: Socket, bytesRead = 0): void {
    if (socket.destroyed || this.#entries.has(socket)) return;
    if (!this.#requests.has(socket)) {
      this.#requests.set(socket, 0);
      socket.once('close', () => this.release(socket));
    }
    this.#entries.set(socket, { since: performance.now(), bytesRead });
    if (this.size > this.max) this.#evict(this.#entries.keys().next().value!);
    this.#sweepLater();
  }

  /** Its caller is known, and other limits count it from here on. */
  release(socket: Duplex): void {
    this.#entries.delete(socket as Socket);
  }

  #count(socket: Socket, change: number): number {
    const count = (this.#requests.get(socket) ?? 0) + change;
    this.#requests.set(socket, count);
    return count;
  }

  #evict(socket: Socket): void {
    this.release(socket);
    socket.destroy();
    this.onEviction();
  }

  /** Node reads headers with no event, so their size has to be polled. A few sockets cannot reach the total. */
  #sweepLater(): void {
    if (this.#isScheduled || this.size * MAX_HEADER_BYTES <= TOTAL_BYTES) return;
    this.#isScheduled = true;
    setTimeout(() => this.#sweep(), SWEEP_MS).unref();
  }

  #sweep(): void {
    this.#keepUnder(TOTAL_BYTES, (socket, { bytesRead }) => socket.bytesRead - bytesRead);
    this.#keepUnder(Math.max(TOTAL_BYTES, this.maxUnsentBytes), (socket) => socket.writableLength);
    this.#isScheduled = false;
    this.#sweepLater();
  }

  /** Drops those that have held the most for the longest. */
  #keepUnder(limit: number, held: (socket: Socket, entry: Entry) => number): void {
    const now = performance.now();
    const holders: { socket: Socket; bytes: number; cost: number }[] = [];
    let total = 0;
    for (const [socket, entry] of this.#entries) {
      // Any more is a body that is being skipped, or a file that all share.
      const bytes = Math.min(MAX_HEADER_BYTES, held(socket, entry));
      if (bytes > 0) holders.push({ socket, bytes, cost: bytes * (now - entry.since) });
      total += bytes;
    }
    if (total > limit) holders.sort((a, b) => a.cost - b.cost);
    while (total > limit) {
      const { socket, bytes } = holders.pop()!;
      total -= bytes;
      this.#evict(socket);
    }
  }
}
