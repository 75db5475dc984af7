import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from './context.js';

/** Knows what a server still has in hand, so that it can stop without cutting it. */
export class Drain {
  #requests = 0;
  #cut = false;
  readonly #sockets = new Set<Socket>();

  constructor(
    private readonly server: Server,
    private readonly context: Context,
  ) {
    const finished = (): void => void this.#requests--;
    server.prependListener('request', (_request: IncomingMessage, response: ServerResponse) => {
      this.#requests++;
      response.on('close', finished);
      if (!server.listening) response.shouldKeepAlive = false;
    });
    server.on('connection', (socket: Socket) => {
      if (this.#sockets.has(socket)) return;
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
    });
  }

  get #busy(): boolean {
    const { stats, upgrades } = this.context;
    return (
      this.#requests > 0 ||
      Object.values(stats.relays).some(({ streams }) => streams > 0) ||
      [...upgrades.sockets].some((socket) => socket.writableLength > 0)
    );
  }

  /** Takes no new connection, and waits for the open requests and streams, at most for `seconds`. */
  async run(seconds: number): Promise<void> {
    this.server.close();
    const deadline = performance.now() + seconds * 1000;
    while (!this.#cut && this.#busy && performance.now() < deadline) await sleep(50);
    if (seconds > 0 && this.#busy) this.context.log.info('Cutting the transfers that are still open');
  }

  /** Ends the wait. */
  hurry(): void {
    this.#cut = true;
  }

  /** Node's own `closeAllConnections` misses those that are upgraded, or still in a TLS handshake. */
  destroySockets(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}
