import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import type { WebSocket, WebSocketServer } from 'ws';
import type { Context } from '../context.js';
import { limitRefusal, sendUpgradeRefusal } from '../gate/refusals.js';
import type { Client, Limits } from './index.js';

/** A ping waits behind whatever a slow client has yet to read, so such a client gets this many periods. */
const PERIODS_WHEN_BEHIND = 10;
const CONTROL_HEADER_BYTES = 6;
const PROGRESS_BYTES = 4096;

/** A visitor's WebSocket, and the socket under it. */
export interface Visitor {
  ws: WebSocket;
  socket: Socket;
  client: Client;
}

function dropWhenDead({ ws, socket }: Visitor, seconds: number): void {
  let [read, sent, silent] = [-1, 0, 0];
  const timer = setInterval(() => {
    const flushed = socket.bytesWritten - socket.writableLength;
    const isAlive = socket.bytesRead !== read || flushed - sent > PROGRESS_BYTES || ws.isPaused;
    [read, sent, silent] = [socket.bytesRead, flushed, isAlive ? 0 : silent + 1];
    if (silent >= (socket.writableLength > 0 ? PERIODS_WHEN_BEHIND : 1)) ws.terminate();
    else ws.ping();
  }, seconds * 1000);
  ws.once('close', () => clearInterval(timer));
}

/** `ws` holds a message until it is whole, and many connections could each stop just short of the end. */
export function countUnfinished(ws: WebSocket, socket: Duplex, limits: Limits): void {
  let held = 0;
  const release = (): void => {
    limits.bufferedBytes -= held;
    held = 0;
  };
  // Before ws sees the chunk, which may finish the message.
  socket.prependListener('data', ({ length }: Buffer) => {
    if (ws.readyState === ws.CLOSED) return;
    held += length;
    limits.bufferedBytes += length;
    if (!limits.isTooMuch(held)) return;
    limits.reached('bufferedBytesTotal');
    ws.terminate();
  });
  // Between messages a pong would count for ever; inside one it must not clear the count.
  const releaseControl = ({ length }: Buffer): void => {
    const bytes = Math.min(held, length + CONTROL_HEADER_BYTES);
    held -= bytes;
    limits.bufferedBytes -= bytes;
  };
  ws.on('message', release).on('ping', releaseControl).on('pong', releaseControl).once('close', release);
}

/** Makes the function with which a relay accepts a WebSocket: within the limits, counted, and watched by pings. */
export function webSocketAcceptor(
  app: FastifyInstance,
  { config, gate, log, stats }: Context,
  relay: 'wisp' | 'bare',
): (
  request: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  serve: (visitor: Visitor) => void,
) => Promise<void> {
  const counts = stats.relays[relay];
  let server: WebSocketServer | undefined;
  app.addHook('preClose', async () => {
    for (const ws of server?.clients ?? []) ws.close(1001, 'The server is stopping.');
  });

  return async (request, socket, head, serve) => {
    const { WebSocketServer } = await import('ws');
    server ??= new WebSocketServer({ noServer: true, maxPayload: config.limits.frameBytes });
    if (socket.destroyed) return;
    const client = gate.limits.client(gate.origins.clientAddress(request));
    const limit = client.openConnection();
    if (limit) return sendUpgradeRefusal(socket, limitRefusal(limit));
    socket.once('close', () => client.closeConnection());
    server.handleUpgrade(request, socket, head, (ws) => {
      counts.connections++;
      counts.connectionsTotal++;
      ws.once('close', () => counts.connections--);
      // ws has already closed with the fitting status.
      ws.on('error', (error: NodeJS.ErrnoException) => {
        if (error.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') gate.limits.reached('frameBytes');
        log.debug('A WebSocket failed', { relay, error: error.message });
      });
      const visitor = { ws, socket: socket as Socket, client };
      dropWhenDead(visitor, config.limits.pingSeconds);
      countUnfinished(ws, socket, gate.limits);
      serve(visitor);
    });
  };
}
