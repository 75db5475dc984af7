import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import t from 'tap';
import { WebSocketServer } from 'ws';
import { PROBE_HOST } from '../../../dist/protocol/names.js';
import { bareSocket, MIB, released, serveOpen, settled, target } from '../../helpers/relays.js';
import { listen, until } from '../../helpers/server.js';
import { closedPort, site } from '../../helpers/site.js';

async function remoteWith(t, onSocket) {
  const server = createServer();
  new WebSocketServer({ server })
    .on('headers', (headers) => headers.push('Set-Cookie: a=1'))
    .on('connection', (ws) => onSocket(ws.on('error', () => {})));
  return `ws://127.0.0.1:${await listen(t, server)}/`;
}

t.test('messages keep their type, a close its status, and no secret is forwarded', async (t) => {
  const server = await serveOpen(t, {}, { password: 'sesame' });
  const { port, seen } = await site(t);
  const headers = { authorization: 'Bearer sesame', cookie: 'proxyctl_login=sesame', 'x-mine': '1' };
  for (const remote of [`ws://${PROBE_HOST}/ws`, `ws://127.0.0.1:${port}/`]) {
    const message = {
      remote,
      protocols: ['chat'],
      headers: { Origin: 'http://a.test' },
      forwardHeaders: ['Authorization', 'Cookie', 'X-Mine'],
    };
    const ws = await bareSocket(t, server, message, { headers });
    ws.send('early');
    ws.send(Buffer.of(255));
    await until(() => ws.messages.length === 3);
    t.match(JSON.parse(ws.messages[0]), { type: 'open', protocol: 'chat' });
    t.strictSame(ws.messages.slice(1), ['early', Buffer.of(255)]);
    if (seen.length === 0) ws.close();
    else t.same(await (ws.send('bye'), ws.closed), { code: 4001, reason: 'so long' });
  }
  t.match(seen[0].headers, { origin: 'http://a.test', 'x-mine': '1' });
  t.notMatch(JSON.stringify(seen), 'sesame');
  await released(server);
});

t.test('a failure is told in the close', async (t) => {
  const server = await serveOpen(t, { limits: { frameBytes: 1024 } });
  const remote = await remoteWith(t, () => t.fail('the target was reached'));
  const page = await listen(
    t,
    createServer((_request, response) => response.writeHead(403).write('no')),
  );
  const tooMuch = await remoteWith(t, (ws) => ws.send(Buffer.alloc(2048)));
  const cases = [
    [{ remote: `ws://127.0.0.1:${page}/` }, 1011, /^IMPL_NO_WEBSOCKET: .*answered 403/],
    [{ remote: tooMuch }, 1009, /^limits\.frameBytes: /],
    [{ remote, protocols: ['a b'] }, 1008, /^INVALID_BARE_HEADER: protocols/],
    [{ remote, protocols: ['a', 'a'] }, 1008, /^INVALID_BARE_HEADER: protocols/],
    [{ remote: `ws://127.0.0.1:${server.port}/wisp/` }, 1008, /^policy\.own-port: /],
    [{ remote: `ws://127.0.0.1:${await closedPort()}/` }, 1011, /^CONNECTION_REFUSED: /],
    [{ remote: `ws://${'long.'.repeat(40)}invalid/` }, 1011, /^HOST_NOT_FOUND: /],
    [{ remote: 'ws+unix:/none' }, 1008, /^INVALID_BARE_HEADER: /],
    [{ remote, type: 'other' }, 1008, /^INVALID_BARE_HEADER: /],
    [{ remote, headers: { a: 'b\nc' } }, 1008, /^INVALID_HEADER: /],
  ];
  for (const [message, code, reason] of cases)
    t.match(await (await bareSocket(t, server, message)).closed, { code, reason });
  await released(server);
});

t.test('each side waits for the other, and what was sent before a close arrives', async (t) => {
  const server = await serveOpen(t);
  const counts = server.context.stats.relays.bare;
  for (const counter of ['bytesDown', 'bytesUp']) {
    let far;
    const greet = (ws) => (far = ws).send('first');
    const near = await bareSocket(t, server, { remote: await remoteWith(t, greet) });
    await until(() => near.messages.length === 2);
    t.match(near.messages, [/"setCookies":\["a=1"\]/, 'first']);
    const [from, to] = counter === 'bytesUp' ? [near, far] : [far, near];
    let bytes = 0;
    to.on('message', ({ length }) => (bytes += length)).pause();
    counts[counter] = 0;
    for (let i = 0; i < 40; i++) from.send(Buffer.alloc(MIB));
    from.close();
    t.ok((await settled(() => counts[counter])) < 20 * MIB, counter);
    to.resume();
    await until(() => to.readyState === to.CLOSED);
    t.equal(bytes, 40 * MIB);
  }
  await released(server);
});

t.test('a client that leaves during the handshake ends it', async (t) => {
  const server = await serveOpen(t);
  const ws = await bareSocket(t, server, { remote: `ws://127.0.0.1:${await target(t, () => {})}/` });
  await until(() => server.context.egress.sockets.size === 1);
  ws.terminate();
  await t.resolves(released(server));
});

t.test('an odd 101 is accepted, with its cookies, and a wrong one is not', async (t) => {
  const server = await serveOpen(t);
  const replying = (suffix) =>
    target(t, (socket) =>
      socket.once('data', (request) => {
        const key = /Sec-WebSocket-Key: (\S+)/.exec(request)[1];
        const accept = createHash('sha1')
          .update(key + suffix)
          .digest('base64');
        const head = `HTTP/1.1 101 Go\nx odd: 1\nSet-Cookie: a=1\nSet-Cookie: b=2\nSec-WebSocket-Accept: ${accept}\n\n`;
        socket.write(`${head}\x81\x02hi`, 'latin1');
      }),
    );
  const open = async (suffix) =>
    bareSocket(t, server, { remote: `ws://127.0.0.1:${await replying(suffix)}/` });
  const { messages } = await open('258EAFA5-E914-47DA-95CA-C5AB0DC85B11');
  await until(() => messages.length === 2);
  t.same([JSON.parse(messages[0]).setCookies, messages[1]], [['a=1', 'b=2'], 'hi']);
  t.match(await (await open('')).closed, { reason: /^IMPL_NO_WEBSOCKET/ });
});

t.test('waiting and unfinished messages count towards bufferedBytesTotal', async (t) => {
  const server = await serveOpen(t, { limits: { bufferedBytesTotal: 20 * MIB } });
  const { gate, stats } = server.context;
  const echo = await remoteWith(t, (ws) => ws.on('message', () => ws.send(Buffer.alloc(15 * MIB))));
  const slow = await bareSocket(t, server, { remote: echo });
  slow.pause();
  slow.send('go');
  await until(() => stats.relays.bare.bytesDown > 0);
  t.ok(gate.limits.buffers.used >= 15 * MIB);
  const remote = await remoteWith(t, (ws) => ws.send(Buffer.alloc(8 * MIB), { fin: false }));
  await bareSocket(t, server, { remote });
  await until(() => stats.refusals.size > 0);
  t.ok(gate.limits.buffers.used <= 20 * MIB);
  t.same([...stats.refusals.keys()], ['limits.bufferedBytesTotal']);
});
