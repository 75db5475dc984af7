// What the server holds for a caller that it does not know.
import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import t from 'tap';
import { encodeCredentials, ExtensionId } from '../../dist/protocol/wisp.js';
import { bare, serveOpen, target, wisp } from '../helpers/relays.js';
import { until } from '../helpers/server.js';
import { site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const V2 = { protocol: 'wisp-v2' };
const LOGIN = [{ id: ExtensionId.password, payload: encodeCredentials('', 'x') }];
const KNOWN = { headers: { authorization: 'Bearer x' } };
const start = (t, limits, settings) => serveOpen(t, { limits, ...settings }, { password: 'x' });

async function raw(t, { port }, text = '', ca) {
  const socket = (ca ? connectTls : connect)({ port, host: '127.0.0.1', ca }).on('error', () => {});
  t.teardown(() => socket.destroy());
  socket.text = '';
  await once(
    socket.on('data', (bytes) => (socket.text += bytes)),
    ca ? 'secureConnect' : 'connect',
  );
  socket.write(text);
  return socket;
}

t.test('Wisp 2 sockets take no place until they have logged in', async (t) => {
  const server = await start(t, { connections: 2 });
  const waiting = await Promise.all(Array.from({ length: 10 }, () => wisp(t, server, V2)));
  await wisp(t, server, KNOWN);
  t.match(await (await wisp(t, server, V2)).info(LOGIN), { type: 'continue' });
  t.match(await waiting[0].info(LOGIN), { type: 'close', reason: 0x49 }, 'the limit holds for them too');
  t.equal(server.context.gate.limits.connections, 2);

  waiting[1].ws.pause();
  waiting[1].ws.send('not a login');
  await until(() => server.context.gate.limits.pending.size === 8, 'a refused one to be cut', 10_000);
});

t.test('pendingConnections drops the oldest, and never a known caller', async (t) => {
  const server = await start(t, { pendingConnections: 3 });
  let finish;
  const { url } = await site(t, { '/': (_request, response) => (finish = () => response.end('done')) });
  const request = bare(server, url, KNOWN);
  await until(() => finish);
  const client = await wisp(t, server, V2);
  await client.info(LOGIN);
  const idle = await raw(t, server, 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n');
  await until(() => idle.text.includes('true'));
  const silent = await wisp(t, server, V2);
  const newest = [await raw(t, server), await raw(t, server, 'GET /'), await raw(t, server)];
  await Promise.all([until(() => idle.closed), silent.ws.closed]);
  t.notOk(newest.some((socket) => socket.closed));
  finish();
  t.equal(await (await request).response.text(), 'done');
  const stream = client.open(await target(t));
  stream.push('x');
  t.equal(String(await stream.received(1)), 'x');
  t.equal((await fetch(`${server.url}healthz`)).status, 200, 'a newcomer is served');
  t.strictSame([...server.context.stats.refusals.keys()], ['limits.pendingConnections']);
});

t.test('under TLS a socket counts once, from before its handshake', async (t) => {
  const { ca, certFile, keyFile } = makeCertificate(t);
  const server = await start(t, { pendingConnections: 2 }, { cert: certFile, key: keyFile });
  const silent = await raw(t, server);
  const first = await raw(t, server, 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n', ca);
  await until(() => first.text.includes('true'));
  t.notOk(silent.closed);
  await raw(t, server, '', ca);
  await until(() => silent.closed);
  t.notOk(first.closed);
});

t.test('unfinished headers are bounded in all', async (t) => {
  const server = await start(t);
  const small = await raw(t, server, 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n');
  const large = [];
  for (let n = 0; n < 320; n++)
    large.push(await raw(t, server, `GET / HTTP/1.1\r\nA: ${'a'.repeat(127_000)}`));
  await until(() => large.filter((socket) => !socket.closed).length * 127_000 <= 32 * 2 ** 20);
  t.ok(large.filter((socket) => !socket.closed).length > 250);
  large.forEach((socket) => socket.destroy());
  t.ok(small.write('\r\n') && (await until(() => small.text.includes('true') || small.closed)));
  t.match(small.text, '200 OK');
});

t.test('a few pipelined requests are served, and thousands are not', async (t) => {
  const server = await start(t);
  const pipelined = (count) =>
    raw(t, server, 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(count));
  const [few, many] = [await pipelined(8), await pipelined(1000)];
  await until(() => few.text.split('"ok"').length === 9 && many.closed);
  t.ok(many.text.split('"ok"').length < 40);
});

t.test('no route waits for a body before it refuses', async (t) => {
  const server = await start(t, {}, { sessions: { enabled: true } });
  const id = '0'.repeat(32);
  const paths = `nowhere healthz wisp/ bare/ bare/v1/ bare/v2/ws-new-meta bare/v3/ proxyctl/explain proxyctl/login
    proxyctl/token newsession syncLocalStorage?sessionId=${id} ${id}/http://probe.proxyctl.invalid/`;
  for (const path of paths.split(/\s+/)) {
    for (const method of ['POST', 'OPTIONS']) {
      const headers = 'Host: localhost\r\nContent-Type: application/json\r\nContent-Length: 900000';
      const socket = await raw(t, server, `${method} /${path} HTTP/1.1\r\n${headers}\r\n\r\n{`);
      t.match(await until(() => socket.text, path, 5000), /^HTTP\/1.1 4\d\d/, `${method} /${path}`);
    }
  }
});
