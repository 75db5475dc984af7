import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocket, type ClientOptions } from 'ws';
import { codeOf } from '../errors.js';
import { readRejection, wrongResponse } from './responses.js';
import { CHECK_PEER, peerError, type Peer } from './errors.js';
import { groupHeaders, pairUp } from './headers.js';
import { waitFor } from './limits.js';
import type { WebSocketOptions } from './types.js';

const MAX_MESSAGE = 1024 * 1024 * 1024;

interface UpgradeOptions extends WebSocketOptions {
  /** Attaches listeners before the first message. Without it, each message waits a turn, for the caller's. */
  listen?: (socket: WebSocket) => void;
}

/** Makes the WebSocket handshake on an open connection. */
export function upgrade(connection: Duplex, peer: Peer, options: UpgradeOptions): Promise<WebSocket> {
  const opening = new Promise<WebSocket>((resolve, reject) => {
    const socket = new WebSocket(peer.url.href.split('#')[0]!, options.protocols ?? [], {
      createConnection: () => connection as Socket,
      headers: groupHeaders(options.headers ?? []),
      perMessageDeflate: false,
      maxPayload: MAX_MESSAGE,
      allowSynchronousEvents: Boolean(options.listen),
    } as ClientOptions);
    options.listen?.(socket);
    socket.once('open', () => resolve(socket));
    socket.once('unexpected-response', (_request, incoming) => {
      void readRejection(incoming.statusCode ?? 0, pairUp(incoming.rawHeaders), incoming).then((response) =>
        reject(wrongResponse(peer, response, 'with a WebSocket (101)')),
      );
    });
    socket.on('error', (error) => {
      // ws gives its complaints about a handshake no code.
      if (codeOf(error)) return reject(error);
      const what = `broke the WebSocket handshake (${error.message})`;
      reject(
        /subprotocol/.test(error.message)
          ? peerError(peer, 'subprotocol', what, 'Offer a subprotocol that it knows, or none.')
          : peerError(peer, 'protocol', what, CHECK_PEER[peer.layer]),
      );
    });
  });
  const abandon = (): void => void connection.destroy();
  return waitFor(opening, { peer, what: 'answer the WebSocket handshake', abandon }, options);
}
