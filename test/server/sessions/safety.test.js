import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import Fastify from 'fastify';
import t from 'tap';
import { WebSocket } from 'ws';
import { attach, fastifyProxyctl } from '../../../dist/index.js';
import { PROBE_URL } from '../../../dist/protocol/names.js';
import { hideId } from '../../../dist/server/sessions/hide-id.js';
import { repoRoot, serveCli, start } from '../../helpers/cli.js';
import { listen, tempDir, until } from '../../helpers/server.js';
import { clientOf, send, serveSessions, writesCookie } from '../../helpers/sessions.js';
import { closedPort, OPEN_POLICY, site } from '../../helpers/site.js';

const PAGE = { headers: { accept: 'text/html' } };

t.test("the policy judges destinations, WebSockets and a session's proxy", async (t) => {
  const { url, port, seen } = await site(t);
  const { get, open, ...server } = await serveSessions(t, { policy: {} });
  const id = await open();
  t.equal((await get(`${id}/${PROBE_URL}`)).status, 200, 'the probe site needs no hole');
  for (const host of ['127.0.0.1', 'localhost', '[::ffff:127.0.0.1]', '2130706433']) {
    t.match(await get(`${id}/http://${host}:${port}/`), { status: 403, text: /loopback/ }, host);
  }
  t.match(await get(`${id}/https://127.0.0.1:${port}/`), { status: 403 });
  await t.rejects(once(new WebSocket(`ws://127.0.0.1:${server.port}/${id}!w!a/${url}`), 'open'), /403/);
  t.match(
    (await get(`${id}/${url}"><script>`, PAGE)).text,
    /name="proxyctl-failure".*policy(?![^]*<script>)/,
  );

  const allowed = await site(t);
  const narrow = await serveSessions(t, { policy: { allowPrivate: true, deny: { ports: [port] } } });
  const viaDenied = await narrow.open(`httpProxy=127.0.0.1:${port}`);
  const toDenied = await narrow.open(`httpProxy=127.0.0.1:${allowed.port}`);
  for (const scheme of ['http', 'https']) {
    t.equal(
      (await narrow.get(`${viaDenied}/${scheme}://127.0.0.1:${allowed.port}/`)).status,
      403,
      'the proxy',
    );
    t.equal(
      (await narrow.get(`${toDenied}/${scheme}://127.0.0.1:${port}/`)).status,
      403,
      'what lies behind it',
    );
  }
  t.strictSame([...seen, ...allowed.seen], []);
});

t.test("no request reads or writes the server's files", async (t) => {
  const { get, open, dir } = await serveSessions(t, {}, { files: { 'secret.txt': 'not for visitors' } });
  t.notOk(existsSync(join(dir, '.proxyctl')), 'the store is made only when needed');
  const id = await open();
  const file = pathToFileURL(join(dir, 'secret.txt')).href;
  for (const target of [
    file,
    file.toUpperCase(),
    'ftp://127.0.0.1/',
    'about:blank',
    'data:,x',
    '../secret.txt',
    '',
  ]) {
    t.match(await get(`${id}/${target}`), { status: 400, text: /no http/ }, target);
  }
  const { url } = await site(t, { '/': (_, response) => response.writeHead(302, { location: file }).end() });
  t.equal((await get(`${id}/${url}`)).headers.location, undefined, 'nor does a redirect');
  const upload = { sessionId: id, cmd: 'UPLOAD_FILES', fileNames: ['made.txt'], data: ['eA=='] };
  const posted = await get('messaging', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(upload),
  });
  t.equal(posted.status, 404, "hammerhead's service messages are not served");
  t.strictSame(readdirSync(dir).sort(), ['.proxyctl', 'secret.txt']);
});

t.test("a site sees neither the session's id, nor the gate's secrets, nor the visitor", async (t) => {
  const [a, b] = [await site(t), await site(t)];
  const { get, open, port } = await serveSessions(t, { trustProxy: true }, { password: 'sesame' });
  const id = await open('pwd=sesame');
  const own = `http://127.0.0.1:${port}`;
  const headers = {
    cookie: `proxyctl_login=sesame; other=1; ${writesCookie(id, a.url, 'mine=1')}`,
    authorization: 'Bearer sesame',
    'proxy-authorization': 'Basic sesame',
    'x-forwarded-for': '127.0.0.9',
    'x-real-ip': '127.0.0.9',
    'x-envoy-external-address': '127.0.0.9',
    'tailscale-user-login': 'sesame',
    'x-page': `${own}/${id}/x`,
    origin: own,
    referer: `${own}/${id}/${a.url}from?q`,
  };
  for (const { url } of [a, b]) await get(`${id}/${url}?page=${id}`, { headers, method: 'POST' });
  t.notMatch(JSON.stringify([a.seen, b.seen]), new RegExp(`${id}|sesame|127.0.0.9|other=`));
  t.match(a.seen[0].headers, { referer: `${a.url}from?q`, origin: a.url.slice(0, -1), cookie: /^mine=1$/ });
  t.equal(b.seen[0].headers.referer, a.url, 'another origin gets no path');
});

t.test('nor does it find the id in a body, wherever the chunks break', async (t) => {
  const { url, seen } = await site(t);
  const { get, open } = await serveSessions(t);
  const id = await open();
  const text = `${id}-${id.slice(0, 31)} ${id}${id}/${id.slice(0, 9)}`;
  const hidden = text.replaceAll(id, '0'.repeat(32));
  await get(`${id}/${url}`, { method: 'POST', body: text });
  t.equal(seen.at(-1).body, hidden);
  const bytes = Buffer.from(text);
  const results = new Set();
  for (let size = 1; size <= bytes.length; size++) {
    const chunks = [];
    for (let at = 0; at < bytes.length; at += size) chunks.push(Buffer.from(bytes.subarray(at, at + size)));
    results.add(String(await buffer(Readable.from(chunks).pipe(hideId(id)))));
  }
  t.strictSame([...results], [hidden]);
});

t.test('a site sets nothing on our origin', async (t) => {
  const hostile = {
    'set-cookie': ['proxyctl_login=x; Path=/', '=proxyctl_login=x'],
    'clear-site-data': '"*"',
    'strict-transport-security': 'max-age=9',
    'service-worker-allowed': '/',
    'x-accel-redirect': '/internal',
    'access-control-allow-origin': '*',
    link: '<http://site.test/a.js>; rel=preload; as=script',
  };
  const { url } = await site(t, {
    '/': (_, response) =>
      response.writeHead(200, { ...hostile, 'content-type': 'image/svg+xml' }).end('<svg/>'),
  });
  const { get, open } = await serveSessions(t, { basePath: '/web/' });
  const id = await open();
  const { headers } = await get(`${id}/${url}`, PAGE);
  t.strictSame(
    Object.keys(hostile).filter((name) => name in headers),
    ['set-cookie'],
  );
  for (const cookie of headers['set-cookie']) t.match(cookie, /^proxyctl-cookie-news=[\w-]+;path=\/web\/;/);
  t.match(
    headers['content-security-policy'],
    /frame-ancestors 'self'.*script-src 'none'/,
    'what is not rewritten does not run',
  );
  t.equal((await get(`${id}/${url}`, { headers: { 'service-worker': 'script' } })).status, 403);
});

t.test("another site's link waits for a click, and its other requests are refused", async (t) => {
  const { url, seen } = await site(t);
  const { get, open } = await serveSessions(t, { allowedOrigins: ['http://friend.test'] });
  const id = await open();
  const foreign = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };
  t.match((await get(`${id}/${url}`, { headers: foreign })).text, 'through this proxy?');
  t.match(
    (await get(`${id}/${url}`, { headers: { ...PAGE.headers, referer: 'http://third-party.test/' } })).text,
    'through this proxy?',
  );
  t.equal((await get(`${id}/${url}`, { headers: foreign, method: 'POST' })).status, 403);
  t.equal((await get(`${id}/${url}`, { headers: { ...foreign, 'sec-fetch-dest': 'image' } })).status, 403);
  t.equal(seen.length, 0);
  await get(`${id}/${url}`, { headers: { ...foreign, referer: 'http://friend.test/' } });
  t.equal(seen.length, 1, 'allowedOrigins lifts it');
});

t.test('resets and nonsense from either side end one request, and not the process', async (t) => {
  const responses = {
    '/early': '',
    '/garbage': 'nonsense\r\n\r\n',
    '/status': 'HTTP/1.1 099 Odd\r\nContent-Length: 0\r\n\r\n',
    '/upgrade': 'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n',
    '/page': 'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 99\r\n\r\n<p>',
    '/file': 'HTTP/1.1 200 OK\r\nContent-Type: image/png\r\nContent-Length: 99\r\n\r\nx',
    '/gzip':
      'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Encoding: gzip\r\nContent-Length: 3\r\n\r\nabc',
  };
  let held = 0;
  const rude = net.createServer((socket) => {
    socket
      .on('error', () => {})
      .once('data', (head) => {
        const path = String(head).split(' ')[1];
        if (path === '/hold') return void (held++, socket.on('close', () => held--).resume());
        socket.write(responses[path], () => setTimeout(() => socket.resetAndDestroy(), 20));
      });
  });
  const url = `http://127.0.0.1:${await listen(t, rude)}`;
  const server = clientOf(await serveCli(t, [tempDir(t), '--sessions', '--allow-private']));
  const id = await server.open();
  for (const path of Object.keys(responses)) {
    for (const options of [{}, { method: 'POST', body: Buffer.alloc(1 << 20) }]) {
      const { status } = await server.get(`${id}/${url}${path}`, options).catch(() => ({ status: 'cut' }));
      t.match(String(status), /^(502|cut)$/, path);
    }
    const socket = new WebSocket(`ws://127.0.0.1:${server.port}/${id}!w!a/${url}${path}`).on(
      'error',
      () => {},
    );
    await new Promise((resolve) => socket.on('close', resolve));
  }
  t.equal((await server.get(`${id}/http://127.0.0.1:${await closedPort()}/`)).status, 502);
  t.equal((await server.get(`${id}!w!%25zz%/${url}/`)).status, 400);

  for (const rest of ['', 'Content-Length: 99\r\n', 'Connection: Upgrade\r\nUpgrade: websocket\r\n']) {
    const socket = net.connect(server.port, '127.0.0.1').on('error', () => {});
    socket.write(
      `${rest.includes('99') ? 'POST' : 'GET'} /${id}/${url}/hold HTTP/1.1\r\nHost: localhost\r\n${rest}\r\n${rest.includes('99') ? 'x' : ''}`,
    );
    await until(() => held === 1);
    socket.resetAndDestroy();
    await until(() => held === 0, "the destination's connection to close");
  }
  t.equal((await server.get(`sessionexists?id=${id}`)).text, 'exists');
  t.equal(server.output.stderr, '');
});

t.test('it opens no listener and changes nothing in the process, and loads only when it is on', async (t) => {
  const program = `
    import dns from 'node:dns';
    import net from 'node:net';
    import { createRequire } from 'node:module';
    import { loadConfig } from './dist/config/load.js';
    import { startServer } from './dist/server/app.js';
    let listeners = 0;
    const { listen } = net.Server.prototype;
    net.Server.prototype.listen = function (...args) { listeners++; return listen.apply(this, args); };
    const state = () => JSON.stringify([dns.getDefaultResultOrder(), process.eventNames(), Object.keys(globalThis), Error.stackTraceLimit]);
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('tldts'));
    const run = async (enabled) => (await startServer(loadConfig({ dir: process.argv[1], settings: { port: 0, logLevel: 'error', sessions: { enabled } } }))).close();
    await run(false);
    const [before, early] = [state(), loaded()];
    await run(true);
    console.log(JSON.stringify({ early, late: loaded(), listeners, same: state() === before }));`;
  const { stdout } = await start(process.execPath, ['--input-type=module', '-e', program, tempDir(t)], {
    cwd: repoRoot,
  }).done;
  t.strictSame(JSON.parse(stdout), { early: false, late: true, listeners: 2, same: true });
});

t.test("embedded, it leaves the host application's routes alone", async (t) => {
  const { url } = await site(t);
  const settings = { basePath: '/proxy/', logLevel: 'error', ...OPEN_POLICY, sessions: { enabled: true } };
  const app = Fastify().all('/:user/*', async ({ params }) => `host ${params.user}`);
  await app.register(fastifyProxyctl, { ...settings, dir: tempDir(t) });
  await app.listen({ port: 0, host: '127.0.0.1' });
  t.teardown(() => app.close());
  const plain = http.createServer((_, response) => response.end('host me'));
  const attached = await attach(plain, { ...settings, dir: tempDir(t) });
  t.teardown(() => attached.close());

  for (const port of [app.server.address().port, await listen(t, plain)]) {
    const origin = `http://127.0.0.1:${port}`;
    const { get, open } = clientOf({ url: `${origin}/proxy/` });
    const id = await open();
    t.match((await get(`${id}/${url}`, { method: 'PUT', body: 'x' })).text, '<h1>PUT</h1>');
    t.equal((await get('mainport')).text, String(port));
    const headers = { referer: `${origin}/proxy/${id}/${url}` };
    t.equal((await send(origin, `me/${id}/${url}`, { headers })).text, 'host me');
  }
});

t.test("the relays' limits count here too", async (t) => {
  const { url, seen } = await site(t, { '/hold': () => {} });
  const server = await serveSessions(t, { limits: { streamsPerClient: 1 } });
  const id = await server.open();
  const holding = http.get(`http://127.0.0.1:${server.port}/${id}/${url}hold`).on('error', () => {});
  await until(() => seen.length === 1);
  t.match(await server.get(`${id}/${url}`), { status: 429, text: /streamsPerClient/ });
  holding.destroy();
  await until(async () => (await server.get(`${id}/${url}`)).status === 200);
});
