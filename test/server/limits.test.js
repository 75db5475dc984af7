import t from 'tap';
import { clientKey } from '../../dist/server/limits/index.js';
import { bare, bareSocket, MIB, released, serveOpen, settled, target, wisp } from '../helpers/relays.js';
import { until } from '../helpers/server.js';
import { site } from '../helpers/site.js';

const start = (t, limits) => serveOpen(t, { trustProxy: true, limits });
/** Only a name for a client: nothing connects to it. */
const as = (n) => ({ headers: { 'x-forwarded-for': `127.0.1.${n}` } });

async function works(client, port) {
  const stream = client.open(port);
  stream.push('x');
  await stream.received(1);
  return stream;
}

t.test('a client is an IPv4 address or an IPv6 /64', async (t) => {
  t.equal(clientKey('2001:db8:0:1::1'), clientKey('2001:db8:0:1:ffff::2'));
  t.not(clientKey('2001:db8:0:1::1'), clientKey('2001:db8:0:2::1'));
  t.equal(clientKey('::ffff:7f00:1'), '127.0.0.1');
});

t.test('an idle client is forgotten, and a busy one keeps its count', async (t) => {
  const { limits } = (await start(t, { connectionsPerClient: 1 })).context.gate;
  const [idle, busy] = [limits.client('127.0.1.1'), limits.client('127.0.1.2')];
  busy.openConnection();
  const later = Date.now() + 61_000;
  t.capture(Date, 'now', () => later);
  t.not(limits.client('127.0.1.1'), idle);
  t.equal(limits.client('127.0.1.2').openConnection(), 'connectionsPerClient');
  busy.closeConnection();
});

t.test('connections, per client and in all', async (t) => {
  const server = await start(t, { connectionsPerClient: 1, connections: 2 });
  const first = await wisp(t, server, as(1));
  await t.rejects(wisp(t, server, as(1)), { status: 429, message: 'limits.connectionsPerClient' });
  await t.rejects(bareSocket(t, server, {}, as(1)), { status: 429 });
  await wisp(t, server, as(2));
  await t.rejects(wisp(t, server, as(3)), { status: 429, message: 'limits.connections' });
  first.ws.close();
  await until(() => server.context.gate.limits.connections === 1);
  await t.resolves(wisp(t, server, as(1)));
  t.match(server.logs.join(), 'limits.connectionsPerClient');
});

for (const limit of ['streamsPerConnection', 'streamsPerClient']) {
  t.test(limit, async (t) => {
    const [server, port] = [await start(t, { [limit]: 1 }), await target(t)];
    const client = await wisp(t, server, as(1));
    const first = await works(client, port);
    t.equal((await works(client, port)).reason, 'throttled');
    t.same([...server.context.stats.refusals], [[`limits.${limit}`, 1]]);
    const { response } = await bare(server, (await site(t)).url, as(1));
    t.equal(response.status, limit === 'streamsPerClient' ? 429 : 200);
    first.close();
    await until(() => server.context.stats.relays.wisp.streams === 0);
    t.equal((await works(client, port)).reason, undefined);
    t.equal((await works(await wisp(t, server, as(2)), port)).reason, undefined);
  });
}

t.test('streamsPerSecond, on both relays', async (t) => {
  const [server, port] = [await start(t, { streamsPerSecond: 1 }), await target(t)];
  const client = await wisp(t, server, as(1));
  const streams = await Promise.all(Array.from({ length: 60 }, () => works(client, port)));
  t.same([streams[9].reason, streams[59].reason], [undefined, 'throttled']);
  const results = await Promise.all(
    Array.from({ length: 60 }, () => bare(server, 'http://none.invalid/', as(1))),
  );
  t.ok(
    results.some(({ response, error }) => response.status === 429 && error.id === 'limits.streamsPerSecond'),
  );
  t.equal((await works(await wisp(t, server, as(2)), port)).reason, undefined);
});

t.test('frameBytes, and frames that are no packets', async (t) => {
  const server = await start(t, { frameBytes: 1024 });
  for (const [message, code] of [
    [Buffer.alloc(1025), 1009],
    ['text', 1003],
    [Buffer.of(2), 1002],
  ]) {
    const { ws } = await wisp(t, server);
    ws.send(message);
    t.equal((await ws.closed).code, code);
  }
  await released(server);
});

t.test('bufferedBytesTotal', async (t) => {
  const server = await start(t, { bufferedBytesTotal: 2 * MIB });
  const stream = (await wisp(t, server)).open(await target(t, () => {}));
  for (let i = 0; i < 100; i++) stream.push(Buffer.alloc(MIB / 4));
  t.equal(await stream.closed, 'throttled');
  const { ws } = await wisp(t, server);
  for (let i = 0; i < 4; i++) {
    ws.send(Buffer.alloc(MIB), { fin: false });
    ws.ping();
  }
  t.equal((await ws.closed).code, 1006, 'an unfinished message counts too');
  await until(() => server.context.gate.limits.buffers.used === 0);
  t.same([...server.context.stats.refusals.keys()], ['limits.bufferedBytesTotal']);
});

t.test('stalled downloads stay within bufferedBytesTotal, and a newcomer is served', async (t) => {
  const server = await start(t, { bufferedBytesTotal: 2 * MIB });
  const { stats, gate } = server.context;
  const file = Buffer.alloc(16 * MIB);
  const port = await target(t, (socket) => socket.end(file));
  for (const client of await Promise.all(Array.from({ length: 40 }, () => wisp(t, server)))) {
    client.open(port);
    client.open(port);
    client.ws.pause();
  }
  await settled(() => stats.relays.wisp.bytesDown);
  // Measured at the sockets, not by the budget's own count.
  const waiting = [...server.context.upgrades.sockets].reduce((sum, one) => sum + one.writableLength, 0);
  t.ok(waiting > 0 && waiting <= gate.limits.buffers.used && gate.limits.buffers.used <= 2 * MIB);
  t.equal((await (await wisp(t, server)).open(port).received(Infinity)).length, file.length);
  const { url } = await site(t, { '/': (_request, response) => response.end(file) });
  t.equal((await (await bare(server, url)).response.arrayBuffer()).byteLength, file.length);
});

t.test('idleSeconds', async (t) => {
  const server = await start(t, { idleSeconds: 1 });
  const ws = await bareSocket(t, server, { remote: (await site(t)).url.replace('http', 'ws') });
  t.equal(await (await wisp(t, server)).open(await target(t)).closed, 'idle');
  t.match(await ws.closed, { reason: /^CONNECTION_TIMEOUT/ });
});

t.test('pings drop a dead peer, and keep a quiet one', async (t) => {
  const server = await start(t, { pingSeconds: 2 });
  const [quiet, dead] = [await wisp(t, server), await wisp(t, server, { autoPong: false })];
  dead.open(await target(t));
  t.equal((await dead.ws.closed).code, 1006);
  await until(() => server.context.egress.sockets.size === 0);
  t.equal(quiet.ws.readyState, quiet.ws.OPEN);
});

// A slow machine only makes these take longer, so the lower bound holds anywhere.
t.test('bytesPerSecond holds back each way on each relay, and loses nothing', async (t) => {
  const server = await start(t, { bytesPerSecond: MIB });
  const file = Buffer.alloc(3 * MIB);
  const { url } = await site(t, {
    '/': (_request, response, body) => response.end(body.length ? `${body.length}` : file),
  });
  const ways = {
    async 'Wisp down'(who) {
      const port = await target(t, (socket) => socket.end(file));
      return (await (await wisp(t, server, who)).open(port).received(Infinity)).length;
    },
    async 'Wisp up'(who) {
      let bytes = 0;
      const port = await target(t, (socket) => socket.on('data', ({ length }) => (bytes += length)));
      const stream = (await wisp(t, server, who)).open(port);
      for (let at = 0; at < file.length; at += 65_536) stream.push(file.subarray(0, 65_536));
      return until(() => bytes === file.length && bytes);
    },
    'Bare down': async (who) => (await (await bare(server, url, who)).response.arrayBuffer()).byteLength,
    'Bare up': async (who) =>
      (await bare(server, url, { ...who, method: 'POST', body: file })).response.json(),
    async 'Bare WebSocket'(who) {
      const ws = await bareSocket(t, server, { remote: url.replace('http', 'ws') }, who);
      for (let at = 0; at < file.length; at += 65_536) ws.send(file.subarray(0, 65_536));
      await until(() => ws.messages.length === 49);
      return Buffer.concat(ws.messages.slice(1)).length;
    },
  };
  const run = async ([name, carry], n) => {
    const started = performance.now();
    t.same([await carry(as(n)), performance.now() - started > 1000], [file.length, true], name);
  };
  await Promise.all(Object.entries(ways).map(run));
});

t.test('a classroom behind one address fits the defaults', async (t) => {
  const [server, port] = [await serveOpen(t), await target(t)];
  const pupil = async () => {
    const client = await wisp(t, server);
    return Promise.all(Array.from({ length: 12 }, () => works(client, port)));
  };
  const streams = (await Promise.all(Array.from({ length: 40 }, pupil))).flat();
  t.equal(streams.filter((stream) => stream.bytes === 1).length, 480);
});
