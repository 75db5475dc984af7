import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';

const sockets = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  maxPayload: 1024 * 1024,
  // The last, so that a client which assumes its first choice is found out.
  handleProtocols: (offered) => [...offered].at(-1) ?? false,
});

/** `/ws` echoes. With `?headers` it first sends the handshake's headers; with `?close` it closes with 4001. */
export function acceptSocket(
  request: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  onMessage: () => void,
): void {
  socket.on('error', () => socket.destroy());
  // Stock epoxy sends the whole URL, and not only the path.
  const [path, query] = (request.url ?? '').replace(/^\w+:\/\/[^/]*/, '').split('?');
  if (path !== '/ws')
    return void socket.end('HTTP/1.1 404 Not Found\r\nconnection: close\r\ncontent-length: 0\r\n\r\n');

  sockets.handleUpgrade(request, socket, head, (ws) => {
    // ws has already begun to close, with the code for the fault.
    ws.on('error', () => {});
    let unsent = 0;
    ws.on('message', (data, binary) => {
      onMessage();
      // Reading waits for writing, so a client that never reads costs no memory.
      unsent++;
      ws.pause();
      ws.send(data, { binary }, () => --unsent || ws.resume());
    });
    // A pong waits in the same buffer, and cannot be held back.
    ws.on('ping', () => ws.bufferedAmount > 4 * 1024 * 1024 && ws.terminate());
    if (query === 'headers') ws.send(JSON.stringify(request.headers));
    if (query === 'close') ws.close(4001, 'as asked');
  });
}
