// Asks a proxy, on a socket that is already open to it, for a tunnel to an address.
import type { Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { authority } from '../../protocol/destination.js';

const MAX_HEAD_BYTES = 16_384;

export function proxyPort(proxy: URL): number {
  return Number(proxy.port || (proxy.protocol === 'socks5:' ? 1080 : 80));
}

/** A failure's message is a few words that hold nothing secret. */
export function tunnel(socket: Duplex, proxy: URL, address: string, port: number): Promise<void> {
  return (proxy.protocol === 'socks5:' ? socksTunnel : httpTunnel)(socket, proxy, address, port);
}

function httpTunnel(socket: Duplex, proxy: URL, address: string, port: number): Promise<void> {
  const target = authority(address, port);
  const credentials = Buffer.from(unescape(`${proxy.username}:${proxy.password}`)).toString('base64');
  const login = proxy.username || proxy.password ? `Proxy-Authorization: Basic ${credentials}\r\n` : '';
  socket.write(`CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${login}\r\n`);
  return new Promise((resolve, reject) => {
    let head = Buffer.alloc(0);
    const closed = (): void => reject(new Error('it closed the connection'));
    const read = (): void => {
      head = Buffer.concat([head, (socket.read() as Buffer | null) ?? Buffer.alloc(0)]);
      const end = head.indexOf('\r\n\r\n');
      if (end < 0 && head.length < MAX_HEAD_BYTES) return;
      socket.off('readable', read).off('close', closed);
      const status = end < 0 ? undefined : /^HTTP\/1\.[01] (\d{3})/.exec(head.toString('latin1', 0, 12))?.[1];
      if (!status?.startsWith('2')) return reject(new Error(`it answered ${status ?? 'with no HTTP'}`));
      if (head.length > end + 4) socket.unshift(head.subarray(end + 4));
      resolve();
    };
    socket.on('readable', read).once('close', closed);
  });
}

async function socksTunnel(socket: Duplex, proxy: URL, host: string, port: number): Promise<void> {
  const { SocksClient } = await import('socks');
  const login = proxy.username
    ? { userId: unescape(proxy.username), password: unescape(proxy.password) }
    : {};
  await SocksClient.createConnection({
    command: 'connect',
    proxy: { type: 5, host: proxy.hostname, port: proxyPort(proxy), ...login },
    destination: { host, port },
    existing_socket: socket as Socket,
  });
}
