import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import t from 'tap';
import { PROBE_HOST } from '../../../dist/protocol/names.js';
import { MIB, released, serveOpen, settled, target, wisp } from '../../helpers/relays.js';
import { serve, until } from '../../helpers/server.js';
import { closedPort } from '../../helpers/site.js';

const sha = (data) => createHash('sha256').update(data).digest('hex');
const noise = randomBytes(24 * MIB);

for (const backend of ['builtin', 'wisp-server-node']) {
  const start = async (t, settings) => {
    const server = await serveOpen(t, { wisp: { backend }, ...settings });
    return { server, client: await wisp(t, server) };
  };

  t.test(`${backend}: packets of every frame size come back whole`, async (t) => {
    const { server, client } = await start(t);
    const stream = client.open(await target(t));
    let sent = 0;
    for (const size of [1, 0, 120, 121, 32_768, 65_530, 65_531, 300_000, 5]) {
      await stream.write(noise.subarray(sent, (sent += size)));
      await stream.received(sent);
    }
    t.equal(sha(stream.data), sha(noise.subarray(0, sent)));
    t.match(server.context.stats.relays.wisp, { connections: 1, streams: 1, bytesUp: sent, bytesDown: sent });
    client.ws.close();
    await released(server);
  });

  t.test(`${backend}: each failure has its reason`, async (t) => {
    const { client } = await start(t, { policy: { deny: { hosts: ['denied.localhost'] } } });
    const port = await target(t, (socket) => socket.once('data', () => socket.resetAndDestroy()));
    t.equal(await client.open(await closedPort()).closed, 'refused');
    t.equal(await client.open(port, 'nowhere.invalid').closed, 'unreachable');
    t.equal(await client.open(port, 'denied.localhost').closed, 'blocked');
    t.equal(await client.open(port, '127.0.0.1', { streamType: 2 }).closed, 'blocked');
    t.equal(await client.open(port, '127.0.0.1', { streamType: 9 }).closed, 'invalid');
    t.equal(await client.open(port, 'a b').closed, 'invalid');
    t.equal(await client.open(port, '').closed, 'invalid');
    t.equal(await client.open(0).closed, 'invalid');
    const { id } = client.open(port);
    t.equal(await client.open(port, '127.0.0.1', { id }).closed, 'invalid', 'an id in use');
    const reset = client.open(port);
    reset.push('x');
    t.equal(await reset.closed, 'network');
  });

  t.test(`${backend}: by default loopback is refused and the probe site answers`, async (t) => {
    const client = await wisp(t, await serve(t, { wisp: { backend } }));
    const port = await target(t, () => t.fail('the target was reached'));
    for (const host of ['127.0.0.1', 'localhost', '::ffff:127.0.0.1', '0x7f.1', '2130706433']) {
      t.equal(await client.open(port, host).closed, 'blocked', host);
    }
    const probe = client.open(80, PROBE_HOST);
    probe.push(`GET /bytes?n=${MIB} HTTP/1.1\r\nHost: ${PROBE_HOST}\r\nConnection: close\r\n\r\n`);
    t.equal(await probe.closed, 'voluntary');
    t.match(probe.data.toString('latin1', 0, 20), /^HTTP\/1.1 200/);
    t.ok(probe.bytes > MIB);
  });

  t.test(`${backend}: downloads wait for a client that does not read, and lose nothing`, async (t) => {
    const { server, client } = await start(t);
    const port = await target(t, (socket) => socket.end(noise));
    const streams = [1, 2, 3, 4].map(() => client.open(port));
    client.ws.pause();
    const taken = await settled(() => server.context.stats.relays.wisp.bytesDown);
    t.ok(taken < 20 * MIB, `${taken} of ${4 * noise.length} bytes were read`);
    client.ws.resume();
    for (const stream of streams) {
      t.equal(await stream.closed, 'voluntary');
      t.equal(sha(stream.data), sha(noise));
    }
  });

  t.test(`${backend}: streams that open while the client is behind wait too`, async (t) => {
    const { server, client } = await start(t);
    const file = noise.subarray(0, 96 * 1024);
    const port = await target(t, (socket) => socket.end(file));
    client.ws.pause();
    const streams = [];
    while (streams.length < 450) {
      streams.push(...Array.from({ length: 150 }, () => client.open(port)));
      await settled(() => server.context.stats.relays.wisp.bytesDown);
    }
    const [socket] = server.context.upgrades.sockets;
    t.ok(socket.writableLength < 5 * MIB, `${socket.writableLength} bytes wait`);
    client.ws.resume();
    await Promise.all(streams.map(({ closed }) => closed));
    t.equal(streams.filter(({ data }) => data.equals(file)).length, streams.length);
  });

  for (const [how, close] of [
    ['stream', (stream) => stream.close()],
    ['WebSocket', (stream) => stream.client.ws.close()],
  ]) {
    t.test(`${backend}: an upload arrives though the ${how} closes before the target reads`, async (t) => {
      const { server, client } = await start(t);
      let peer;
      const stream = client.open(await target(t, (socket) => (peer = socket)));
      for (let at = 0; at < noise.length; at += MIB) stream.push(noise.subarray(at, at + MIB));
      close(stream);
      await until(() => peer && server.context.stats.relays.wisp.bytesUp === noise.length);
      peer.write('a reply that nobody reads');
      t.equal(sha(Buffer.concat(await peer.toArray())), sha(noise));
      client.ws.close();
      await released(server);
    });
  }

  t.test(`${backend}: a target that does not read stops only its own stream`, async (t) => {
    const { server, client } = await start(t);
    let peer;
    const slow = client.open(await target(t, (socket) => (peer = socket)));
    const packets = 4000;
    const sending = (async () => {
      for (let i = 0; i < packets; i++) await slow.write(noise.subarray(0, 16_384));
      await slow.close();
    })();
    t.ok((await settled(() => server.context.stats.relays.wisp.bytesUp)) < 24 * MIB);
    const quick = client.open(await target(t));
    quick.push('ping');
    t.equal(String(await quick.received(4)), 'ping');
    t.equal(slow.reason, undefined, 'a client that keeps to its credit is not closed');
    let bytes = 0;
    await once(
      peer.on('data', (chunk) => (bytes += chunk.length)),
      'end',
    );
    await sending;
    t.equal(bytes, packets * 16_384);
  });

  for (const [what, size, refusal] of [
    ['far past its credit', 8192, 'wisp.credit'],
    ['past the buffered bytes', MIB, 'limits.bufferedBytes'],
  ]) {
    t.test(`${backend}: a stream ${what} is closed, and the others go on`, async (t) => {
      const { server, client } = await start(t, { limits: { bufferedBytes: 8 * MIB } });
      const stream = client.open(await target(t, () => {}));
      const other = client.open(await target(t));
      for (let sent = 0; sent < 40 * MIB; sent += size) stream.push(noise.subarray(0, size));
      other.push('ping');
      t.equal(await stream.closed, 'throttled');
      t.equal(String(await other.received(4)), 'ping');
      t.same([...server.context.stats.refusals.keys()], [refusal]);
      await until(() => server.context.gate.limits.buffers.used === 0);
    });
  }

  t.test(`${backend}: a cancelled download stops at the target`, async (t) => {
    const { server, client } = await start(t);
    const endless = (socket) =>
      socket
        .resume()
        .on('drain', () => socket.write(noise))
        .write(noise);
    const stream = client.open(await target(t, endless, { allowHalfOpen: true }));
    stream.push('GET');
    await stream.received(MIB);
    await stream.close();
    await until(() => server.context.egress.sockets.size === 0, 'the socket to close', 20_000);
    t.equal(server.context.stats.relays.wisp.connections, 1);
  });
}

t.test('wisp-server-node does not start beside an upstream proxy, which it would bypass', async (t) => {
  const settings = { wisp: { backend: 'wisp-server-node' }, policy: { upstream: 'http://127.0.0.1:1' } };
  await t.rejects(serve(t, settings), { name: 'UserError', message: /policy\.upstream/ });
});

t.test('a client that earns replies and never reads them is dropped', async (t) => {
  const server = await serveOpen(t);
  const client = await wisp(t, server);
  const stream = client.open(await target(t, (socket) => socket.resume()));
  const [socket] = server.context.upgrades.sockets;
  // To earn so many CONTINUEs would take minutes.
  Object.defineProperty(socket, 'writableLength', { value: 9 * MIB });
  for (let i = 0; i < 128; i++) stream.push('x');
  await released(server);
  t.equal((await client.ws.closed).code, 1006);
});
