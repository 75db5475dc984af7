// The sites of the probes. One server has three origins: `a` is the page's, `b` has its site, and `c` is another.
import { subscribe } from 'node:diagnostics_channel';
import http from 'node:http';
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { listen } from '../helpers/server.js';

const TOOLS = readFileSync(new URL('tools.js', import.meta.url), 'utf8').replaceAll('export ', '');
const NOTED =
  /^(origin|referer|cookie|authorization|content-type|sec-fetch-(site|mode|dest)|access-control-.*|x-mine|if-none-match)$/;

/** The proxy runs in this process, so a connection from any other port is the browser's own. */
const ownPorts = new Set();
subscribe('net.client.socket', ({ socket }) => socket.once('connect', () => ownPorts.add(socket.localPort)));

/**
 * `/r/NAME` responds as its query says: `status`, `h` for each header, `body` or `hex`, `repeat`, `cors` to allow all,
 * `login` for the name and password that it wants, `cache`, `etag` and `hang`.
 * `/seen/NAME` gives the requests for it so far.
 */
export async function ruleSites(t) {
  const seen = new Map();
  const direct = [];
  const note = (name, entry) => seen.set(name, [...(seen.get(name) ?? []), entry]);
  const describe = ({ method, headers }, body) => ({
    method,
    ...Object.fromEntries(
      Object.entries(headers)
        .filter(([name]) => NOTED.test(name))
        .sort(),
    ),
    ...(body?.length && { body: body.toString('latin1') }),
  });

  async function respond(request, response) {
    const { pathname, searchParams: query, search } = new URL(request.url, origins.a);
    const [, route, name] = pathname.split('/');
    const body = await buffer(request).catch(() => undefined);
    if (!ownPorts.has(request.socket.remotePort)) direct.push(pathname);
    const type = (value) => response.setHeader('content-type', value).setHeader('cache-control', 'no-store');
    if (route === 'tools.js')
      return type('text/javascript; charset=utf-8').end(
        `const ORIGINS = ${JSON.stringify(origins)};\n${TOOLS}`,
      );
    if (route === 'seen') return type('application/json').end(JSON.stringify(seen.get(name) ?? []));
    if (route !== 'r')
      return type('text/html; charset=utf-8').end('<!doctype html><script src="/tools.js"></script><body>');

    note(name, {
      ...describe(request, body),
      ...(/[?&]w=/.test(search) && { w: /[?&]w=([^&]*)/.exec(search)[1] }),
    });
    if (query.has('hang')) {
      if (query.get('hang') === 'body') type('application/octet-stream').write('begun');
      return response.on('close', () => note(name, 'closed'));
    }
    const { origin = '*', 'access-control-request-headers': asked = '', authorization } = request.headers;
    const headers = [
      'cache-control',
      query.get('cache') ?? 'no-store',
      ...query.getAll('h').flatMap((line) => /^(.*?): (.*)/.exec(line).slice(1)),
    ];
    if (query.has('cors')) {
      headers.push('access-control-allow-origin', origin, 'access-control-allow-credentials', 'true');
      headers.push('access-control-allow-methods', 'PUT', 'access-control-allow-headers', asked);
    }
    if (query.has('etag')) headers.push('etag', '"1"');
    if (request.headers['if-none-match']) return response.writeHead(304, headers).end();
    if (request.method === 'OPTIONS') return response.writeHead(204, headers).end();
    if (query.has('login') && authorization !== `Basic ${btoa(query.get('login'))}`)
      return response
        .writeHead(401, ['www-authenticate', `Basic realm="${name}"`, 'content-type', 'text/html'])
        .end('<title>Who?</title>');
    const content = query.has('hex')
      ? Buffer.from(query.get('hex'), 'hex')
      : (query.get('body') ?? 'secret').repeat(query.get('repeat') ?? 1);
    if (!headers.includes('content-type')) headers.push('content-type', 'text/plain');
    response.writeHead(Number(query.get('status') ?? 200), headers).end(content);
  }

  const [first, second] = [http.createServer(respond), http.createServer(respond)];
  for (const server of [first, second]) {
    const sockets = new WebSocketServer({ server });
    sockets.on('headers', (lines, { url }) =>
      lines.push(...new URL(url, origins.a).searchParams.getAll('h')),
    );
    sockets.on('connection', (socket, request) => {
      const { origin, cookie } = request.headers;
      socket.on('error', () => {}).send(JSON.stringify({ origin, cookie }));
    });
  }
  const [port, other] = [await listen(t, first), await listen(t, second)];
  const origins = {
    a: `http://127.0.0.1:${port}`,
    b: `http://127.0.0.1:${other}`,
    c: `http://localhost:${port}`,
  };
  return { ...origins, seen, direct };
}
