import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { WebSocketServer } from 'ws';
import { listen } from '../helpers/server.js';

export { closedPort } from '../helpers/site.js';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Bytes in which a piece that is lost, doubled or moved changes the digest. */
export function pattern(size) {
  const bytes = Buffer.alloc(size);
  for (let at = 0; at + 4 <= size; at += 4) bytes.writeUInt32LE(at, at);
  return bytes;
}

const PAGES = {
  '/bytes': (response, query) => response.end(pattern(Number(query.get('n')))),
  '/silent': () => {},
  '/stall': (response) => response.writeHead(200, { 'content-length': 100 }).write('start'),
  '/cut': (response) =>
    response.writeHead(200, { 'content-length': 100 }).write('start', () => response.destroy()),
  '/loop': (response) => response.writeHead(302, { location: '/loop' }).end(),
  '/redirect': (response, query) =>
    response.writeHead(Number(query.get('status')), { location: query.get('to') }).end('moved'),
  '/text': (response, query) => response.writeHead(Number(query.get('status') ?? 200)).end(query.get('say')),
  '/cookies': (response) =>
    response.writeHead(200, { 'Set-Cookie': ['a=1', 'b=2'], 'X-Long': 'x'.repeat(9000) }).end(),
};

/**
 * A site on loopback. `seen` holds its requests, and `pages` adds paths. Any other path answers with the
 * request as JSON, and a WebSocket echoes.
 */
export async function destination(t, { tls, pages = {} } = {}) {
  const seen = [];
  const options = { maxHeaderSize: 1 << 17, ...tls };
  const server = (tls ? createTlsServer : createServer)(options, async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => []));
    const { method, url, headers } = request;
    const record = { method, url, headers, body: body.length > 1000 ? sha256(body) : body.toString() };
    seen.push(record);
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    const page = pages[pathname] ?? PAGES[pathname];
    if (page) page(response, searchParams, request, record.body);
    else response.end(JSON.stringify(record));
  });
  const sockets = new WebSocketServer({
    server,
    handleProtocols: (offered) => (offered.has('chat') ? 'chat' : false),
    verifyClient: ({ req }) => req.url !== '/refuse',
  });
  sockets.on('connection', (socket, request) => {
    socket.on('error', () => {});
    if (request.url === '/greet') socket.send('welcome');
    socket.on('message', (data, binary) => socket.send(data, { binary }));
  });
  const port = await listen(t, server);
  const rest = `${tls ? 's' : ''}://127.0.0.1:${port}`;
  return { seen, sockets, port, url: `http${rest}`, ws: `ws${rest}` };
}

/** A WebSocket server whose behaviour the test writes. Gives its URL. */
export async function mockRelay(t, onConnection, options = {}) {
  const server = createServer();
  new WebSocketServer({ server, ...options }).on('connection', (socket, request) => {
    socket.on('error', () => {});
    onConnection(socket, request);
  });
  return new URL(`ws://127.0.0.1:${await listen(t, server)}/wisp/`);
}
