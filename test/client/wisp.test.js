import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { WispConnection } from '../../dist/client/wisp-connection.js';
import { wispRoute } from '../../dist/client/wisp.js';
import { decodePacket, encodePacket } from '../../dist/protocol/wisp.js';
import { listen, until } from '../helpers/server.js';
import { closedPort, mockRelay } from './fixtures.js';

/** A relay of version 1 that dials nothing. `onPacket(packet, send, socket)` plays its part. */
function scripted(t, onPacket, { credit = 8, ...options } = {}) {
  const greet = (socket) => {
    const send = (packet) => socket.send(encodePacket(packet));
    socket.on('message', (bytes) => onPacket(decodePacket(bytes), send, socket));
    send({ type: 'continue', streamId: 0, credit });
  };
  return mockRelay(t, greet, options);
}

async function open(t, url) {
  const connection = await WispConnection.open(url);
  t.teardown(() => connection.close());
  return connection;
}

const SITE = new URL('http://site.invalid/');

t.test('sends no more packets than it has credit for', async (t) => {
  const sizes = [];
  let relay;
  const onPacket = (packet, send, socket) => {
    relay = { send, socket };
    if (packet.type === 'data') sizes.push(packet.payload.length);
  };
  const stream = (await open(t, await scripted(t, onPacket, { credit: 3 }))).openStream('site.invalid', 80);
  stream.on('error', () => {}).write(Buffer.alloc(1e6));
  await until(() => sizes.length >= 3);
  // The pong comes behind every packet that was sent.
  relay.socket.ping();
  await once(relay.socket, 'pong');
  t.equal(sizes.length, 3);
  relay.send({ type: 'continue', streamId: 1, credit: 100 });
  await until(() => sizes.reduce((a, b) => a + b) === 1e6);
});

t.test('falls back to version 1 when the subprotocol is not echoed', async (t) => {
  const url = await scripted(t, () => {}, { handleProtocols: () => false });
  t.has(await open(t, url), { version: 1, bufferSize: 8 });
  await t.rejects(WispConnection.open(url, { version: 2 }), { layer: 'relay', code: 'subprotocol' });
});

t.test('decodes each close reason', async (t) => {
  for (const [reason, layer, code, message] of [
    [0x42, 'destination', 'unreachable', /site\.invalid:80: the host was not found.*0x42/],
    [0x43, 'destination', 'timeout', /in time/],
    [0x44, 'destination', 'refused', /refused/],
    [0x48, 'policy', 'blocked', /policy/],
    [0x49, 'relay', 'throttled', /limit/],
    [0xc2, 'login', 'unauthorized', /password/],
    [0x7f, 'relay', 'failed', /0x7f/],
  ]) {
    const route = wispRoute(
      await scripted(t, ({ streamId }, send) => send({ type: 'close', streamId, reason })),
    );
    await t.rejects(route.request(SITE), { layer, code, message, wispReason: reason });
    route.close();
  }
});

t.test('a body that breaks off is delivered as far as it came, and then fails', async (t) => {
  const url = await scripted(t, ({ type, streamId }, send) => {
    if (type !== 'data') return;
    send({ type: 'data', streamId, payload: Buffer.from('HTTP/1.1 200 OK\r\n\r\npart') });
    send({ type: 'close', streamId, reason: 3 });
  });
  const route = wispRoute(url);
  t.teardown(() => route.close());
  const { body } = await route.request(SITE);
  let text = '';
  await t.rejects(
    body.forEach((chunk) => (text += chunk)),
    { wispReason: 3 },
  );
  t.equal(text, 'part');
});

t.test('a dropped connection fails its streams, and the next request reconnects', async (t) => {
  let drops = 1;
  const url = await scripted(t, ({ type, streamId }, send, socket) => {
    if (type !== 'data') return;
    if (drops-- > 0) return socket.terminate();
    send({ type: 'data', streamId, payload: Buffer.from('HTTP/1.1 204 No Content\r\n\r\n') });
  });
  const route = wispRoute(url);
  t.teardown(() => route.close());
  await t.rejects(route.request(SITE), { layer: 'relay', code: 'reset' });
  t.equal((await route.request(SITE)).status, 204);
});

t.test('names what is wrong with a relay', async (t) => {
  const responding = async (status, headers, body) => {
    const server = createServer((_request, response) => response.writeHead(status, headers).end(body));
    return new URL(`ws://127.0.0.1:${await listen(t, server)}/wisp/?token=secret`);
  };
  const fails = (url, expected, options) => t.rejects(WispConnection.open(url, options), expected);
  await fails(new URL(`ws://127.0.0.1:${await closedPort()}/wisp/`), { layer: 'relay', code: 'refused' });
  await fails(await responding(200, { server: 'nginx' }, '<html>'), {
    code: 'handshake',
    message: /\/wisp\/ answered 200 with HTML/,
    response: { status: 200, body: '<html>' },
  });
  await fails(await responding(401, {}, 'No.'), { layer: 'login', code: 'unauthorized' });
  await fails(await mockRelay(t, (socket) => socket.send('hello')), {
    code: 'protocol',
    message: /sent text/,
  });
  await fails(await mockRelay(t, (socket) => socket.send(Buffer.from([9]))), { code: 'protocol' });
  await fails(await mockRelay(t, () => {}), { layer: 'relay', code: 'timeout' }, { timeout: 200 });
});
