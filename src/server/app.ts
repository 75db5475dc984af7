import type { AddressInfo } from 'node:net';
import type { Server as TlsServer } from 'node:tls';
import type { Config } from '../config/schema.js';
import { createContext, type Context } from './context.js';
import { Drain } from './drain.js';
import { createFastify } from './fastify.js';
import { explainListenError, listenAddress, serverUrl } from './listen.js';
import type { Logger } from './log.js';
import type { MetricsOptions } from './metrics.js';
import { declineUpgrade } from './plain-upgrade.js';
import { registerRoutes } from './routes.js';
import { isWebSocket, refuseUpgrade } from './upgrades.js';

/** One process or many, listening. */
export interface Service {
  /** Such as `http://localhost:8080/`, with `basePath`. */
  url: string;
  port: number;
  /** Takes no new connection, lets open transfers finish within `drainSeconds`, and closes. */
  drain(): Promise<void>;
  /** Closes now, even during a drain. */
  close(): Promise<void>;
}

export interface RunningServer extends Service {
  log: Logger;
  context: Context;
}

export async function startServer(
  config: Config,
  log?: Logger,
  metrics?: MetricsOptions,
): Promise<RunningServer> {
  const context = createContext(config, log);
  const tls = config.cert || config.key ? await import('./certificate.js') : undefined;
  const app = createFastify(context, tls?.readCertificate(config, context.log));
  const { server } = app;
  const drain = new Drain(server, context);
  context.gate.limits.pending.watch(server);

  server.on('upgrade', (request, socket, head) => {
    if (!isWebSocket(request)) return declineUpgrade(server, request, socket, head);
    if (context.upgrades.dispatch(request, socket, head)) return;
    socket.on('error', () => socket.destroy());
    refuseUpgrade(socket, 404, 'There is no WebSocket at this path.\n');
  });

  try {
    await registerRoutes(app, context, metrics);
    await app.register(async (last) => last.addHook('preClose', async () => drain.destroySockets()));
    await app.listen(listenAddress(config));
  } catch (error) {
    // What did start, such as a connection to Redis, would keep the process alive.
    await app.close().catch(() => {});
    throw explainListenError(error, config);
  }
  // Running out of file descriptors is an error event, and it passes.
  server.on('error', (error) => context.log.error('Cannot accept a connection', { error: error.message }));
  const unwatch = tls?.followRenewals(server as unknown as TlsServer, config, context.log);

  let stopped: Promise<void> | undefined;
  const stop = async (seconds: number): Promise<void> => {
    unwatch?.();
    await drain.run(seconds);
    await app.close();
  };
  const { port } = server.address() as AddressInfo;
  return {
    url: serverUrl(config, port),
    port,
    log: context.log,
    context,
    drain: () => (stopped ??= stop(config.drainSeconds)),
    close() {
      drain.hurry();
      return (stopped ??= stop(0));
    },
  };
}
