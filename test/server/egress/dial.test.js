import { once } from 'node:events';
import { createServer } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { connect, Socket } from 'node:net';
import os from 'node:os';
import t from 'tap';
import { ownAddresses } from '../../../dist/server/egress/own-addresses.js';
import { bare, serveOpen, target, wisp } from '../../helpers/relays.js';
import { serveCli } from '../../helpers/cli.js';
import { listen, serve, until } from '../../helpers/server.js';
import { closedPort, site } from '../../helpers/site.js';
import { makeCertificate } from '../../helpers/tls.js';

/** Makes every name resolve to `addresses`, and lists the names asked for. */
function resolveTo({ context }, addresses) {
  const asked = [];
  context.egress.resolver.lookup = async (host) => asked.push(host) && addresses;
  return asked;
}

const greeters = new Set();

/** What a target says unasked. The proxies send it in one piece with their own reply. */
async function greeting(remote) {
  await once(remote, 'connect');
  return greeters.has(remote.remotePort) ? (await once(remote, 'data'))[0] : Buffer.alloc(0);
}

async function httpProxy(t, seen) {
  const server = createServer().on('connect', async ({ url, headers }, socket) => {
    const login = atob(headers['proxy-authorization']?.slice(6) ?? '');
    seen.push(`${login} ${url}`);
    if (login !== 'me:p@ss') return void socket.end('HTTP/1.1 407 No\r\n\r\n');
    const remote = connect(Number(url.split(':')[1]), '127.0.0.1').on('error', () => {});
    socket.on('error', () => {}).write(`HTTP/1.1 200 OK\r\n\r\n${await greeting(remote)}`);
    socket.pipe(remote).pipe(socket);
  });
  return listen(t, server);
}

function socksProxy(t, seen) {
  return target(t, async (socket) => {
    const ask = async (reply) => socket.write(Buffer.from(reply)) && (await once(socket, 'data'))[0];
    await once(socket, 'data');
    const credentials = await ask([5, 2]);
    const login = `${credentials.subarray(2, 2 + credentials[1])}:${credentials.subarray(3 + credentials[1])}`;
    if (login !== 'me:p@ss') return void socket.end(Buffer.from([1, 1]));
    const request = await ask([1, 0]);
    seen.push(`${login} ${request.subarray(4, 8).join('.')}:${request.readUInt16BE(8)}`);
    const remote = connect(request.readUInt16BE(8), '127.0.0.1').on('error', () => {});
    socket.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0, ...(await greeting(remote))]));
    socket.pipe(remote).pipe(socket);
  });
}

async function greeter(t) {
  const port = await target(t, (socket) => socket.write('hello ') && socket.pipe(socket));
  greeters.add(port);
  return port;
}

t.test('a name is resolved once, and only an address that passed is dialled', async (t) => {
  const server = await serveOpen(t, { policy: { deny: { ranges: ['127.0.0.2'] } } });
  const asked = resolveTo(server, ['127.0.0.2', '127.0.0.1']);
  const port = await target(t);
  const dialled = [];
  const spy = (options) => dialled.push(options.host) && connect({ ...options, host: '127.0.0.1' });
  await Promise.all(
    ['A.test', 'a.test.'].map((host) => server.context.egress.dial({ host, port, connect: spy })),
  );
  t.same([asked, dialled], [['a.test'], ['127.0.0.1', '127.0.0.1']]);
});

t.test('a refusal names its rule, and the log names the destination only at traffic', async (t) => {
  const port = await target(t, () => t.fail('the target was reached'));
  for (const logLevel of ['info', 'traffic']) {
    const server = await serve(t, { logLevel });
    resolveTo(server, ['127.0.0.1']);
    const { error } = await bare(server, `http://inside.test:${port}/`);
    t.match(error, { code: 'FORBIDDEN', id: 'policy.loopback', message: /"loopback".*--allow-private/ });
    t.match(server.logs.join(), '"rule":"loopback"');
    t.equal(server.logs.join().includes('inside.test'), logLevel === 'traffic');
    const explain = async (host) =>
      (await fetch(`${server.url}proxyctl/explain?host=${host}&port=${port}`)).json();
    t.same(await explain('inside.test'), { allowed: false, rule: 'loopback', message: error.message });
    t.match(await explain('none.invalid'), { allowed: false, rule: 'unresolved' });
  }
});

t.test('the other family takes over from one that fails or hangs', async (t) => {
  const server = await serveOpen(t, { limits: { connectSeconds: 3 } });
  const { egress } = server.context;
  resolveTo(server, ['::1', '127.0.0.1']);
  const port = await target(t);
  for (const error of [new Error('no route'), undefined]) {
    const stub = new Socket();
    const ipv6 = () => (error ? stub.destroy(error) : stub);
    const socket = await egress.dial({
      host: 'a.test',
      port,
      connect: (to) => (to.host === '::1' ? ipv6() : connect(to)),
    });
    t.same([socket.remoteAddress, stub.destroyed], ['127.0.0.1', true]);
  }
  const stubs = [];
  const hang = () => stubs[stubs.push(new Socket()) - 1];
  await t.rejects(egress.dial({ host: 'a.test', port, connect: hang }), { failure: 'timeout' });
  await t.rejects(egress.dial({ host: 'a.test', port, connect: hang, signal: AbortSignal.timeout(20) }), {
    name: 'TimeoutError',
  });
  t.ok(stubs.length >= 3 && stubs.every((stub) => stub.destroyed));
});

for (const [scheme, start] of [
  ['http', httpProxy],
  ['socks5', socksProxy],
]) {
  t.test(`an upstream ${scheme} proxy gets the judged address`, async (t) => {
    const seen = [];
    const [proxy, port] = [await start(t, seen), await greeter(t)];
    const through = (login, proxy) =>
      serveOpen(t, {
        policy: { upstream: `${scheme}://${login}@127.0.0.1:${proxy}`, deny: { ports: [proxy] } },
      });
    const server = await through('me:p%40ss', proxy);
    resolveTo(server, ['127.0.0.1']);
    const client = await wisp(t, server);
    const stream = client.open(port, 'a.test');
    stream.push('world');
    t.equal(String(await stream.received(11)), 'hello world');
    t.equal(await client.open(proxy).closed, 'blocked');
    t.same(seen, [`me:p@ss 127.0.0.1:${port}`]);
    t.match(await (await bare(server, (await site(t)).url)).response.text(), '<h1>GET');
    const secure = await site(t, {}, makeCertificate(t));
    t.match((await bare(server, secure.url)).error.message, /UNABLE_TO_VERIFY/, 'TLS runs in the tunnel');
    t.equal(seen.length, 3);
    for (const broken of [await through('me:wrong', proxy), await through('me:wrong', await closedPort())]) {
      const { error } = await bare(broken, `http://127.0.0.1:${port}/`);
      t.match(error.message, /through the upstream proxy/);
      t.notMatch(error.message, /wrong/);
    }
  });
}

t.test("a visitor's own proxy is judged, and so is the destination behind it", async (t) => {
  const seen = [];
  const [proxy, port] = [await httpProxy(t, seen), await greeter(t)];
  const via = new URL(`http://me:p%40ss@127.0.0.1:${proxy}`);
  const dial = async (ports) =>
    (await serveOpen(t, { policy: { deny: { ports } } })).context.egress.dial({
      host: '127.0.0.1',
      port,
      via,
    });
  await t.rejects(dial([proxy]), { rule: 'deny.ports' });
  await t.rejects(dial([port]), { rule: 'deny.ports' });
  t.same(seen, []);
  t.equal(String(await once(await dial([]), 'data')), 'hello ');
});

t.test('certificates are verified, by root and by name', async (t) => {
  const tls = makeCertificate(t);
  const { url } = await site(t, {}, tls);
  t.match((await bare(await serveOpen(t), url)).error, { code: 'IMPL_TLS', message: /UNABLE_TO_VERIFY/ });
  const trusting = await serveCli(t, ['--allow-private'], { env: { NODE_EXTRA_CA_CERTS: tls.caFile } });
  for (const good of [url, url, url.replace('localhost', '127.0.0.1')]) {
    t.match(await (await bare(trusting, good)).response.text(), '<h1>GET');
  }
  t.match((await bare(trusting, url.replace('localhost', 'other.localhost'))).error.message, /ALTNAME/);
});

t.test('closing the server closes its outgoing sockets', async (t) => {
  const server = await serveOpen(t);
  let peer;
  const stream = (await wisp(t, server)).open(
    await target(t, (socket) => (peer = socket), { allowHalfOpen: true }),
  );
  stream.push('x');
  await until(() => peer);
  await server.close();
  t.equal((await stream.client.ws.closed).code, 1001);
  await until(() => server.context.egress.sockets.size === 0, 'sockets to close', 15_000);
});

t.test('an address that the machine gets later is known as its own', async (t) => {
  const own = ownAddresses();
  t.notOk(own.has('2001:db8::1'));
  const { networkInterfaces } = os;
  t.teardown(() => syncBuiltinESMExports(Object.assign(os, { networkInterfaces })));
  os.networkInterfaces = () => ({ eth0: [{ address: '2001:db8::1' }] });
  syncBuiltinESMExports();
  await t.resolves(until(() => own.has('2001:db8::1')));
});

t.test('a Wisp client is told when a dial times out', async (t) => {
  const server = await serveOpen(t, { limits: { connectSeconds: 1 } });
  resolveTo(server, new Promise(() => {}));
  t.equal(await (await wisp(t, server)).open(80, 'slow.test').closed, 'timeout');
});
