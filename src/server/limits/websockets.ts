import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import type { WebSocket, WebSocketServer } from 'ws';
import type { Context } from '../context.js';
import { limitRefusal, sendUpgradeRefusal } from '../gate/refusals.js';
import type { Holding } from './buffers.js';
import type { Client, LimitName } from './index.js';

/** A ping waits behind whatever a slow client has yet to read, so such a client gets this many periods. */
const PERIODS_WHEN_BEHIND = 10;
/** At most. */
const FRAME_HEADER_BYTES = 14;
/** What a waiting chunk costs beside its bytes. */
const CHUNK_OVERHEAD = 256;
const PROGRESS_BYTES = 4096;

/** A visitor's WebSocket, and the socket under it. */
export interface Visitor {
  ws: WebSocket;
  socket: Socket;
  client: Client;
  /** All that waits in the server for this WebSocket, in either direction. */
  holding: Holding;
  /** For one that logged in after its upgrade: takes its place under the limits, or gives the one that refuses it. */
  admit(): LimitName | undefined;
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
export function countUnfinished(ws: WebSocket, socket: Duplex, holding: Holding): void {
  let [bytes, chunks, lastChunk, counted] = [0, 0, 0, 0];
  const settle = (): void => {
    if (bytes === 0) chunks = 0;
    const change = bytes + chunks * CHUNK_OVERHEAD - counted;
    counted += change;
    holding.add(change);
  };
  const takeFrame = ({ length }: Buffer): void =>
    void (bytes = Math.max(0, bytes - length - FRAME_HEADER_BYTES));
  // One listener before ws sees the chunk, and one after: most chunks end with a message, and cost nothing.
  socket.prependListener('data', ({ length }: Buffer) => {
    bytes += lastChunk = length;
    chunks++;
  });
  socket.on('data', () => ws.readyState === ws.CLOSED || settle());
  ws.on('ping', takeFrame).on('pong', takeFrame);
  ws.on('message', (message: Buffer) => {
    takeFrame(message);
    // The headers of its fragments are not known, but all that is left came with its end.
    bytes = Math.min(bytes, lastChunk);
    chunks = 0;
    if (counted > 0) settle();
  });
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
  logsInLater?: boolean,
) => Promise<void> {
  const counts = stats.relays[relay];
  let server: WebSocketServer | undefined;
  app.addHook('preClose', async () => {
    for (const ws of server?.clients ?? []) ws.close(1001, 'The server is stopping.');
  });

  return async (request, socket, head, serve, logsInLater) => {
    const { WebSocketServer } = await import('ws');
    server ??= new WebSocketServer({ noServer: true, maxPayload: config.limits.frameBytes });
    if (socket.destroyed) return;
    const address = gate.origins.clientAddress(request);
    let client = gate.limits.client(address);
    const admit = (): LimitName | undefined => {
      // Anew, since a client that holds nothing may have been forgotten.
      client = gate.limits.client(address);
      const limit = client.openConnection();
      if (limit) return limit;
      gate.limits.pending.release(socket);
      socket.once('close', () => client.closeConnection());
      return undefined;
    };
    if (logsInLater) gate.limits.pending.add(socket as Socket);
    const limit = logsInLater ? undefined : admit();
    if (limit) return sendUpgradeRefusal(socket, limitRefusal(limit));
    server.handleUpgrade(request, socket, head, (ws) => {
      counts.connections++;
      counts.connectionsTotal++;
      ws.once('close', () => counts.connections--);
      // ws has already closed with the fitting status.
      ws.on('error', (error: NodeJS.ErrnoException) => {
        if (error.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') gate.limits.reached('frameBytes');
        log.debug('A WebSocket failed', { relay, error: error.message });
      });
      const holding = gate.limits.buffers.open(() => ws.terminate());
      ws.once('close', () => holding.close());
      const visitor: Visitor = {
        ws,
        socket: socket as Socket,
        client,
        holding,
        admit() {
          const limit = admit();
          visitor.client = client;
          return limit;
        },
      };
      dropWhenDead(visitor, config.limits.pingSeconds);
      countUnfinished(ws, socket, holding);
      serve(visitor);
    });
  };
}
