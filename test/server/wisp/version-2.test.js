import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { client as wispJs, extensions } from '@mercuryworkshop/wisp-js/client';
import t from 'tap';
import { CLOSE_REASONS, encodeCredentials, ExtensionId } from '../../../dist/protocol/wisp.js';
import { released, serveOpen, target, wisp } from '../../helpers/relays.js';
import { until } from '../../helpers/server.js';
import { closedPort } from '../../helpers/site.js';

const V2 = { protocol: 'wisp-v2' };
const closed = (reason) => ({ type: 'close', streamId: 0, reason: CLOSE_REASONS[reason].code });
const login = (password) => [{ id: ExtensionId.password, payload: encodeCredentials('anyone', password) }];
const offered = (client) => client.control[0].extensions.map(({ id }) => id);

t.test('the subprotocol header selects the version, and INFO offers what is on', async (t) => {
  const plain = await serveOpen(t);
  t.same((await wisp(t, plain)).control, [{ type: 'continue', streamId: 0, credit: 128 }]);
  const client = await wisp(t, plain, { protocol: 'anything' });
  t.match(client.control, [{ type: 'info', major: 2, minor: 0 }]);
  t.same(offered(client), [5]);
  t.match(await client.info([{ id: 200, payload: [1] }]), { type: 'continue' });
  t.same(await (await wisp(t, plain, V2)).info([], 1), closed('incompatible'));
  const full = await serveOpen(t, { wisp: { motd: 'hé' }, policy: { allowUdp: true } }, { password: 'x' });
  t.same(offered(await wisp(t, full, V2)), [1, 2, 4, 5]);
});

t.test('opening is confirmed to a client that asks, and only when it worked', async (t) => {
  const [server, port] = [await serveOpen(t), await target(t)];
  for (const asks of [true, false]) {
    const client = await wisp(t, server, V2);
    await client.info(asks ? [{ id: ExtensionId.openConfirmation, payload: [] }] : []);
    const [good, bad] = [client.open(port), client.open(await closedPort())];
    good.push('x');
    await Promise.all([good.received(1), bad.closed]);
    t.same([good.grants.length, bad.grants.length], [asks ? 1 : 0, 0]);
  }
});

t.test('the password extension', async (t) => {
  const server = await serveOpen(t, {}, { password: 'sésame' });
  const port = await target(t, () => t.fail('the target was reached'));
  const connect = (options) => wisp(t, server, { ...V2, ...options });
  await t.rejects(wisp(t, server), { status: 401 }, 'version 1 has no way to log in later');
  t.match(await (await connect()).info(login('sésame')), { type: 'continue' });
  t.same(await (await connect()).info(login('wrong')), closed('wrongPassword'));
  t.same(await (await connect()).info(), closed('passwordRequired'));
  t.same(offered(await connect({ headers: { authorization: 'Bearer sésame' } })), [5], 'no second login');
  await t.rejects(connect({ origin: 'https://other.test' }), { status: 403 });

  const hasty = await connect();
  hasty.open(port);
  t.equal((await hasty.ws.closed).code, 1008);
  t.same(hasty.control[1], closed('passwordRequired'));
  const large = await connect();
  large.ws.send(Buffer.alloc(100_000), { fin: false });
  t.equal((await large.ws.closed).code, 1006, 'no large frame before the password');
  t.equal(server.context.stats.relays.wisp.streamsTotal, 0);
  t.notMatch(server.logs.join(), /sésame|wrong"/);
});

t.test('the handshake has a deadline', async (t) => {
  const client = await wisp(t, await serveOpen(t, { limits: { connectSeconds: 1 } }, { password: 'x' }), V2);
  await client.ws.closed;
  t.same(client.control[1], closed('passwordRequired'));
});

t.test('UDP keeps datagrams apart, and has no credit', async (t) => {
  const echo = createSocket('udp4').on('message', (data, from) => echo.send(data, from.port, from.address));
  await once(echo.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => echo.close());
  const server = await serveOpen(t, { policy: { allowUdp: true } });
  const client = await wisp(t, server);
  const stream = client.open(echo.address().port, '127.0.0.1', { streamType: 2 });
  const sent = Array.from({ length: 200 }, (_, n) => `${n}`.padStart(4));
  for (const [n, text] of sent.entries()) {
    stream.push(text);
    if (n % 10 === 9) await stream.received(4 * (n + 1));
  }
  t.same([stream.chunks.map(String), stream.grants], [sent, []]);
  client.ws.close();
  await released(server);
});

for (const [name, options, password] of [
  ['version 1', { wisp_version: 1 }],
  ['version 2', { wisp_version: 2 }],
  [
    'version 2 with a password',
    {
      wisp_extensions: [
        new extensions.PasswordAuthExtension({ client_config: { username: 'me', password: 'sesame' } }),
      ],
    },
    'sesame',
  ],
]) {
  t.test(`wisp-js, ${name}`, async (t) => {
    const server = await serveOpen(t, { wisp: { motd: 'héllo' } }, { password });
    const connection = new wispJs.ClientConnection(`ws://127.0.0.1:${server.port}/wisp/`, options);
    t.teardown(() => connection.close());
    await until(() => connection.connected);
    t.equal(connection.wisp_version, options.wisp_version ?? 2);
    if (options.wisp_version === 2) t.equal(connection.server_motd, 'héllo');
    const stream = connection.create_stream('127.0.0.1', await target(t));
    const chunks = [];
    stream.onmessage = (data) => chunks.push(data);
    const sent = Array.from({ length: 2000 }, (_, n) => Buffer.alloc(500, n));
    for (const data of sent) stream.send(new Uint8Array(data));
    await until(() => Buffer.concat(chunks).length === 1_000_000);
    t.ok(Buffer.concat(chunks).equals(Buffer.concat(sent)));
  });
}
