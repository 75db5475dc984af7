import type { Duplex } from 'node:stream';
import type { ResponseHeaders } from '../../web/headers.js';
import type { Traffic } from './traffic.js';

/** Passes on the site's 101, and then the bytes as they are: the frames are between the page and the site. */
export function joinSockets(
  socket: Duplex,
  remote: Duplex,
  headers: ResponseHeaders,
  traffic: Traffic,
): void {
  const lines = Object.entries({ ...headers, connection: 'Upgrade', upgrade: 'websocket' }).flatMap(
    ([name, value]) => [value].flat().map((one) => `${name}: ${one}\r\n`),
  );
  socket.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`, 'latin1');
  socket.once('close', () => remote.destroy());
  socket.pipe(traffic.meter('bytesUp')).pipe(remote);
  const down = remote.pipe(traffic.meter('bytesDown'));
  // What the site sent before it left is still delivered.
  remote.once('close', () => down.end());
  down.pipe(socket).once('finish', () => socket.destroy());
}
