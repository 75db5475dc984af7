import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Canary {
  port: number;
  /** The paths that it was asked for. */
  paths: Set<string | undefined>;
  close(): void;
}

/** A listener on both of loopback's addresses, since a relay may resolve `localhost` to either. */
export async function openCanary(): Promise<Canary> {
  const paths: Canary['paths'] = new Set();
  const [v4, v6] = [4, 6].map(() =>
    createServer((request, response) => {
      paths.add(request.url);
      response.end();
    }).unref(),
  ) as [Server, Server];
  await once(v4.listen(0, '127.0.0.1'), 'listening');
  const { port } = v4.address() as AddressInfo;
  // Not every machine has IPv6.
  await once(v6.listen(port, '::1'), 'listening').catch(() => {});
  return { port, paths, close: () => [v4, v6].forEach((server) => server.close().closeAllConnections()) };
}
