import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { Refusal, send, TEXT, visitOf, type Route } from './exchange.js';
import { serveFile } from './files.js';
import { bodyRoutes } from './routes/bodies.js';
import { echoRoutes } from './routes/echo.js';
import { encodingRoutes } from './routes/encodings.js';
import { headerRoutes } from './routes/headers.js';
import { pageRoutes } from './routes/pages.js';
import { smokeRoutes } from './routes/smoke.js';
import { acceptSocket } from './routes/socket.js';

/** A connection ends this long after its last request or message began, however slowly it is fed or read. */
const IDLE_MS = 120_000;

/** By the first segment of the path. */
const routes = new Map<string, Route>(
  Object.entries({
    ...pageRoutes,
    ...echoRoutes,
    ...headerRoutes,
    ...bodyRoutes,
    ...encodingRoutes,
    ...smokeRoutes,
  }),
);

/** libcurl offers `Upgrade: h2c` on plain requests, and Node would hand those to the WebSocket server. */
class SiteRequest extends IncomingMessage {}
Object.defineProperty(SiteRequest.prototype, 'upgrade', {
  get(this: IncomingMessage) {
    return this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket';
  },
  set() {},
});

const OPTIONS = { IncomingMessage: SiteRequest, maxHeaderSize: 32 * 1024 };

async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    const visit = visitOf(request, response);
    response.setHeader('cache-control', 'no-store');
    await (routes.get(visit.url.pathname.split('/')[1] ?? '') ?? serveFile)(visit);
  } catch (error) {
    if (response.headersSent) return void response.destroy();
    const { status, message } =
      error instanceof Refusal ? error : new Refusal(400, 'The probe site cannot answer this request.');
    send(response, TEXT, `${message}\n`, status);
  }
}

function attachSite<S extends Server>(server: S, connectionEvent: string): S {
  // Node's own time limits run only on a server that listens.
  const timers = new WeakMap<Duplex, NodeJS.Timeout>();
  server.keepAliveTimeout = 0;
  server.on(connectionEvent, (socket: Duplex) => {
    const timer = setTimeout(() => socket.destroy(), IDLE_MS).unref();
    timers.set(socket, timer);
    socket.once('close', () => clearTimeout(timer));
  });
  server.on('request', (request, response) => {
    timers.get(request.socket)?.refresh();
    void respond(request, response);
  });
  server.on('upgrade', (request, socket, head) => {
    acceptSocket(request, socket, head, () => timers.get(socket)?.refresh());
  });
  return server;
}

/** The probe site, not listening. Egress hands it connections with `emit('connection', duplex)`. */
export function createProbeSite(): Server {
  return attachSite(createServer(OPTIONS), 'connection');
}

export interface ListeningProbeSite {
  /** Such as `http://127.0.0.1:41234/`. */
  url: string;
  close(): Promise<void>;
}

/** The probe site on a free loopback port; over HTTPS when given a certificate and its key as PEM. */
export async function listenProbeSite({
  tls,
}: { tls?: { cert: string; key: string } } = {}): Promise<ListeningProbeSite> {
  const server = tls
    ? attachSite(
        (await import('node:https')).createServer({ ...OPTIONS, cert: tls.cert, key: tls.key }),
        'secureConnection',
      )
    : createProbeSite();
  // closeAllConnections() leaves WebSockets open.
  const sockets = new Set<Duplex>();
  server.on('connection', (socket: Duplex) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of sockets) socket.destroy();
      }),
  };
}
