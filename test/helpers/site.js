import http from 'node:http';
import http2 from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { listen } from './server.js';

export const PAIRS = ['scramjet', 'ultraviolet'].flatMap((engine) =>
  ['libcurl', 'epoxy', 'bare'].map((transport) => ({ engine, transport })),
);

export const OPEN_POLICY = { policy: { allowPrivate: true } };

/**
 * A destination on loopback. `routes` maps a path to HTML or to a handler; any other path is a page titled
 * with its URL. `seen` lists the requests. Its WebSocket echoes, and closes with 4001 on "bye".
 */
export async function site(t, routes = {}, tls) {
  const seen = [];
  const handle = async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request).catch(() => Buffer.alloc(0));
    seen.push({ method, url, headers, body: body.toString('latin1') });
    const route =
      routes[url.split('?')[0]] ??
      `<!doctype html><title>${url.replaceAll('<', '')}</title><h1>${method}</h1>`;
    if (typeof route === 'function') return route(request, response, body);
    const type = url.split('?')[0].endsWith('.js') ? 'text/javascript' : 'text/html; charset=utf-8';
    response.writeHead(200, { 'content-type': type }).end(route);
  };
  const server = tls
    ? http2.createSecureServer({ cert: tls.cert, key: tls.key, allowHTTP1: true }, handle)
    : http.createServer(handle);
  server.on('sessionError', () => {});
  new WebSocketServer({ server, handleProtocols: (offered) => [...offered].at(-1) }).on(
    'connection',
    (socket, { url, headers }) => {
      seen.push({ method: 'WS', url, headers });
      socket.on('error', () => {});
      socket.on('message', (data, binary) =>
        String(data) === 'bye' ? socket.close(4001, 'so long') : socket.send(data, { binary }),
      );
    },
  );
  const port = await listen(t, server);
  return { url: `${tls ? 'https://localhost' : 'http://127.0.0.1'}:${port}/`, port, seen };
}

/** A port on which nothing listens. */
export async function closedPort() {
  const server = http.createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
