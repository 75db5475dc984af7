import type { AddressInfo } from 'node:net';
import Fastify from 'fastify';
import type { Config } from '../config/schema.js';
import { createContext, type Context } from './context.js';
import type { Logger } from './log.js';
import { registerRoutes } from './routes.js';
import { refuseUpgrade } from './upgrades.js';

export interface RunningServer {
  /** Such as `http://localhost:8080/`, with `basePath`. */
  url: string;
  port: number;
  log: Logger;
  context: Context;
  close(): Promise<void>;
}

export async function startServer(config: Config, log?: Logger): Promise<RunningServer> {
  const context = createContext(config, log);
  const app = Fastify({ forceCloseConnections: true, http: { maxHeaderSize: 128 * 1024 } });
  await app.register((scope) => registerRoutes(scope, context));
  app.server.on('upgrade', (request, socket, head) => {
    if (context.upgrades.dispatch(request, socket, head)) return;
    socket.on('error', () => socket.destroy());
    refuseUpgrade(socket, 404, 'There is no WebSocket at this path.\n');
  });
  await app.listen({ port: config.port, host: config.host });
  const { port } = app.server.address() as AddressInfo;
  return {
    url: `http://localhost:${port}${config.basePath}`,
    port,
    log: context.log,
    context,
    async close() {
      for (const socket of context.upgrades.sockets) socket.destroy();
      await app.close();
    },
  };
}
