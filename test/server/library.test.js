import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import fastifyStatic from '@fastify/static';
import express from 'express';
import Fastify from 'fastify';
import { attach, fastifyProxyctl } from 'proxyctl';
import t from 'tap';
import { request } from 'undici';
import { WebSocket, WebSocketServer } from 'ws';
import { listening, repoRoot, start } from '../helpers/cli.js';
import { wispStream } from '../helpers/operations.js';
import { needs } from '../helpers/programs.js';
import { target } from '../helpers/relays.js';
import { listen, serve, tempDir } from '../helpers/server.js';
import { site } from '../helpers/site.js';

const sessions = { enabled: true, store: tempDir(t) };
const OPTIONS = { logLevel: 'disabled', policy: { allowPrivate: true }, sessions };
const get = async (url, init) => (await fetch(url, init)).text();

async function greeting(origin) {
  const socket = new WebSocket(`${origin.replace('http', 'ws')}/chat`);
  const [message] = await once(socket, 'message');
  socket.terminate();
  return String(message);
}

function addChat(server) {
  new WebSocketServer({ server, path: '/chat' }).on('connection', (socket) => socket.send('Welcome'));
}

/** A POST of JSON through Bare, which a host's body parser would spoil. */
async function bareEcho(url, destination) {
  const response = await fetch(`${url}bare/v3/`, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      'x-bare-url': destination,
      'x-bare-headers': JSON.stringify({ host: new URL(destination).host }),
    },
    body: '{ not JSON',
  });
  return response.text();
}

async function proxies(t, url) {
  t.equal((await (await fetch(`${url}proxyctl/manifest.json`)).json()).basePath, new URL(url).pathname);
  const stream = await wispStream(t, url, await target(t));
  t.equal(await stream.ask('over Wisp'), 'over Wisp');
  const port = await listen(
    t,
    createServer(async (request, response) => response.end(await text(request))),
  );
  t.equal(await bareEcho(url, `http://127.0.0.1:${port}/`), '{ not JSON');
  const page = `${url}${await get(`${url}newsession`)}/http://127.0.0.1:${port}/`;
  t.equal(await get(page, { method: 'POST', body: 'in a session' }), 'in a session');
  return stream;
}

for (const basePath of ['/', '/tools/web/']) {
  t.test(`attach at ${basePath}, on Express`, async (t) => {
    const app = express().use(express.json());
    app.all('/{*path}', (request, response) => response.send(`host ${request.method} ${request.body?.n}`));
    const server = createServer(app);
    addChat(server);
    const proxy = await attach(server, { ...OPTIONS, basePath });
    const origin = `http://localhost:${await listen(t, server)}`;
    const stream = await proxies(t, origin + basePath);

    for (const path of ['/', '/index.html', '/healthz', '/api/users', '/tools/webby']) {
      const { headers, body } = await request(origin + path, { headers: { host: 'app.example' } });
      t.same([await body.text(), headers['x-frame-options']], ['host GET undefined', undefined], path);
    }
    const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"n":7}' };
    t.equal(await get(`${origin}/api`, post), 'host POST 7');
    t.equal(await greeting(origin), 'Welcome');

    await proxy.close();
    await stream.closed;
    t.equal(
      await get(`${origin}${basePath}proxyctl/client.js`),
      'host GET undefined',
      'close gives the paths back',
    );
    t.equal(await greeting(origin), 'Welcome');
  });

  t.test(`the plugin at ${basePath}, beside @fastify/static`, async (t) => {
    const app = Fastify({ forceCloseConnections: true });
    t.teardown(() => app.close());
    await app.register(fastifyStatic, { root: tempDir(t, { 'index.html': 'host page' }) });
    await app.register(fastifyProxyctl, { ...OPTIONS, prefix: basePath });
    app.post('/api', async ({ body }) => `host ${body.n}`);
    addChat(app.server);
    const origin = await app.listen({ host: '127.0.0.1', port: 0 });
    const stream = await proxies(t, origin + basePath);

    t.equal(await get(origin), 'host page');
    t.equal((await app.inject({ method: 'POST', url: '/api', body: { n: 7 } })).body, 'host 7');
    t.match(await get(`${origin}/missing`), /Route GET:\/missing not found/, "the host's own 404");
    t.equal(await greeting(origin), 'Welcome');
    await Promise.all([app.close(), stream.closed]);
  });
}

t.test("the plugin inside a prefixed scope, behind the host's hooks", async (t) => {
  const app = Fastify();
  t.teardown(() => app.close());
  app.addHook('onRequest', async ({ query }, reply) => (query.banned ? reply.code(403).send() : undefined));
  await app.register((scope) => scope.register(fastifyProxyctl, OPTIONS), { prefix: '/outer' });
  const origin = await app.listen({ host: '127.0.0.1', port: 0 });
  t.has(await fetch(`${origin}/outer`), { url: `${origin}/outer/`, status: 200 });
  t.equal((await fetch(`${origin}/outer/healthz?banned=1`)).status, 403);
});

t.test('a host with no WebSockets still gets its offers of h2c as requests', needs('curl'), async (t) => {
  const server = createServer(async (request, response) => response.end(`host ${await text(request)}`));
  for (const basePath of ['/a/', '/b/']) await attach(server, { ...OPTIONS, basePath });
  const origin = `http://localhost:${await listen(t, server)}`;
  const curl = async (...args) =>
    (await start('curl', ['-sS', '--noproxy', '*', '--http2', ...args]).done).stdout;
  t.equal(await curl('-d', 'body', origin), 'host body');
  t.equal(await curl(`${origin}/a/healthz`), '{"ok":true}');
});

t.test('options', async (t) => {
  const server = createServer((_request, response) => response.end('host'));
  const dir = tempDir(t, {
    'public/index.html': 'project',
    'proxyctl.config.json': '{ "engine": "ultraviolet" }',
  });
  const lines = [];
  const logOutput = { write: (line) => lines.push(line) };
  const proxy = await attach(server, { ...OPTIONS, dir, password: 'sesame', logOutput });
  const url = `http://localhost:${await listen(t, server)}/`;
  t.same([await get(url), await get(`${url}other`)], ['project', 'host']);
  t.match(await get(`${url}proxyctl/manifest.json`), /"engine": "ultraviolet"/);
  const echo = await target(t);
  await t.rejects(wispStream(t, url, echo), { status: 401 });

  t.same(lines, []);
  proxy.setLogLevel('traffic');
  await (await wispStream(t, url, echo, { headers: { authorization: 'Bearer sesame' } })).ask('x');
  t.match(lines.join(''), /"level":"traffic"/);
  t.throws(() => proxy.setLogLevel('loud'), /not a log level/);
  await t.rejects(attach(server, { basePth: '/x/' }), /Did you mean "basePath"/);
  await t.rejects(attach(express()), /createServer\(app\)/);
});

t.test('a host that is open to the network with no password is warned', async (t) => {
  async function warnings(address, { password, late } = {}) {
    const server = createServer();
    // It listens on loopback, whatever it says.
    const real = server.address.bind(server);
    server.address = () => ({ ...real(), address });
    const lines = [];
    const logOutput = { write: (line) => lines.push(line) };
    if (late) await listen(t, server);
    await attach(server, { password, logOutput });
    if (!late) await listen(t, server);
    return lines.filter((line) => line.includes('PROXYCTL_PASSWORD')).length;
  }
  t.equal(await warnings('::'), 1);
  t.equal(await warnings('0.0.0.0', { late: true }), 1, 'also when it listened first');
  t.equal(await warnings('127.0.0.1'), 0);
  t.equal(await warnings('::', { password: 'a long secret' }), 0);
});

const EXAMPLES = ['http', 'express', 'fastify'];

for (const name of EXAMPLES) {
  t.test(`examples/${name}.js`, async (t) => {
    const cwd = tempDir(t, { 'public/index.html': "the host's own" });
    const example = start(process.execPath, [`${repoRoot}examples/${name}.js`], { cwd, env: { PORT: '0' } });
    const { url } = await listening(t, example);
    const { origin } = new URL(url);
    t.equal(await get(origin), 'The host application\n');
    t.match(await get(url), /^<!doctype html>/i, 'the built-in front end');
    t.match(await bareEcho(url, 'http://probe.proxyctl.invalid/echo'), /not JSON/);
    if (name === 'http') t.equal(await greeting(origin), 'Welcome');
  });
}

t.test('examples/doctor.js', async (t) => {
  const run = (url) => start(process.execPath, [`${repoRoot}examples/doctor.js`, url]).done;
  t.has(await run((await serve(t)).url), { code: 0, stdout: 'Healthy\n' });
  const { url } = await site(t, { '/': (_request, response) => response.writeHead(502).end() });
  t.match(await run(url), { code: 1, stdout: /^\w+\.\S+: .*\nBroken\n$/s });
});

t.test('the docs show the examples as they are', async (t) => {
  const docs = readFileSync(`${repoRoot}docs/api.md`, 'utf8');
  for (const name of ['express', 'fastify', 'doctor']) {
    t.ok(docs.includes(readFileSync(`${repoRoot}examples/${name}.js`, 'utf8')), name);
  }
});

t.test('importing the package loads nothing heavy', async (t) => {
  const hook = `import { writeSync } from 'node:fs';
    export function resolve(name, context, next) { writeSync(1, name + ' '); return next(name, context); }`;
  const program = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${hook}`)});
    await import('proxyctl');`;
  const { stdout } = await start(process.execPath, ['--input-type=module', '-e', program], { cwd: repoRoot })
    .done;
  t.match(stdout, 'fastify-plugin');
  t.notMatch(stdout, /diagnose|hammerhead|playwright|mount|valibot/);
});
