// Seeded. For a longer hunt: FUZZ_SEED=7 FUZZ_RUNS=5000 TAP_TIMEOUT=0 node test/server/relay-fuzz.test.js
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { Sender } from 'ws';
import { PROBE_HOST } from '../../dist/protocol/names.js';
import { encodeCredentials, encodePacket } from '../../dist/protocol/wisp.js';
import { fuzzing } from '../helpers/properties.js';
import { bare, released, serveOpen, target, wisp } from '../helpers/relays.js';
import { until } from '../helpers/server.js';
import { closedPort, site } from '../helpers/site.js';

const options = fuzzing(150);
const big = Buffer.alloc(300_000, 'x');
const onData = (act) => (socket) => socket.once('data', () => act(socket));
const web = await site(t);
const ports = await Promise.all([
  web.port,
  closedPort(),
  target(t),
  target(t, (socket) => socket.resume().end(big)),
  target(t, (socket) => socket.resetAndDestroy()),
  target(
    t,
    onData((socket) => socket.write(big, () => socket.resetAndDestroy())),
  ),
  target(
    t,
    onData((socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf')),
  ),
  target(
    t,
    onData((socket) => socket.end('HTTP/1.1 101 \r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n')),
  ),
  target(
    t,
    onData((socket) => socket.end('HTTP/1.1 999 \x7f\r\nTrailer: a\r\nTransfer-Encoding: chunked\r\n\r\nzz')),
  ),
]);
// Whatever the bytes come to spell, nothing else can be looked up or dialled.
const policy = { allow: { hosts: ['127.0.0.1'], ports } };

const frame = (data, { opcode = 2, fin = true, mask = true } = {}) =>
  Buffer.concat(Sender.frame(Buffer.from(data), { opcode, fin, mask, generateMask: (key) => key.fill(7) }));
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const payload = fc.oneof(
  fc.uint8Array(),
  fc.constantFrom(big, Buffer.from('GET /bytes?n=900000 HTTP/1.1\r\nHost: a\r\n\r\n')),
);
const place = weighted(
  [6, fc.constantFrom(...ports).map((port) => ['127.0.0.1', port])],
  [1, fc.constantFrom([PROBE_HOST, 80], ['\0', 0])],
);
const anyFrame = fc.record({
  opcode: fc.constantFrom(0, 1, 2, 3, 8, 9, 10),
  fin: fc.boolean(),
  mask: fc.boolean(),
});
/** What any client may do on an upgraded socket. A number is a pause. */
const mischief = fc.oneof(
  fc.tuple(fc.uint8Array(), anyFrame).map((args) => frame(...args)),
  fc.uint8Array({ minLength: 1 }),
);
const pause = fc.nat(3);
const ending = fc.constantFrom('end', 'destroy', 'resetAndDestroy');

const streamId = fc.nat(3);
const packet = weighted(
  [
    3,
    fc
      .tuple(streamId, place, fc.constantFrom(1, 1, 1, 2, 0))
      .map(([streamId, [host, port], streamType]) => ({ type: 'connect', streamId, streamType, host, port })),
  ],
  [4, fc.record({ type: fc.constant('data'), streamId, payload })],
  [
    2,
    fc.record({
      type: fc.constantFrom('close', 'close', 'continue'),
      streamId,
      reason: fc.nat(255),
      credit: fc.nat(),
    }),
  ],
).map(encodePacket);
const cutPacket = fc.tuple(packet, fc.nat(9)).map(([bytes, length]) => bytes.subarray(0, length));
const wispSteps = fc.array(
  weighted([24, packet.map(frame)], [10, pause], [1, cutPacket.map(frame)], [1, mischief]),
  { maxLength: 30, size: 'max' },
);

const head = (method, path, headers) =>
  Buffer.from(
    `${method} /${path} HTTP/1.1\r\n${Object.entries({ host: 'localhost', ...headers })
      .map(([name, value]) => `${name}: ${value}\r\n`)
      .join('')}\r\n`,
  );
const upgrade = (path, headers) =>
  head('GET', path, {
    connection: 'upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': 13,
    'sec-websocket-key': btoa('0123456789abcdef'),
    ...headers,
  });

/** Plays each script on a socket of its own. An uncaught error in the server fails the test, as it shares this process. */
async function play(t, server, scripts, keeps = false) {
  const property = fc.asyncProperty(scripts, fc.boolean(), ending, async (steps, reads, ending) => {
    const socket = connect({ host: '127.0.0.1', port: server.port, noDelay: true }).on('error', () => {});
    await once(socket, 'connect');
    if (reads) socket.resume();
    for (const step of steps) await (typeof step === 'number' ? sleep(step) : turn(socket.write(step)));
    socket[socket.destroyed ? 'destroy' : ending]();
    socket.resume();
  });
  await fc.assert(property, options);
  // Bare keeps its connections to the two real HTTP servers for later requests. The probe site's have no port.
  const mayBeKept = ({ remotePort = web.port }) => keeps && remotePort === web.port;
  const { egress } = server.context;
  await t.resolves(
    until(() => [...egress.sockets].every(mayBeKept)),
    'no socket is left',
  );
  await t.resolves(
    released({ context: { ...server.context, egress: { sockets: new Set() } } }),
    'nor anything else',
  );
}

for (const backend of ['builtin', 'wisp-server-node']) {
  t.test(`Wisp on ${backend}`, async (t) => {
    const server = await serveOpen(t, { policy, wisp: { backend } }, { password: 'x' });
    const headers = { authorization: 'Bearer x' };
    const extensions = [
      { id: 2, payload: encodeCredentials('', 'x') },
      { id: 5, payload: [] },
    ];
    const [v2, info] = [
      upgrade('wisp/', { 'sec-websocket-protocol': 'v2' }),
      frame(encodePacket({ type: 'info', streamId: 0, major: 2, minor: 0, extensions })),
    ];
    const opening = fc.constantFrom(
      [upgrade('wisp/', headers)],
      [upgrade('wisp/', headers), 2],
      [v2, 2, info, 2],
      [v2],
    );
    await play(
      t,
      server,
      fc.tuple(opening, wispSteps).map((parts) => parts.flat()),
    );
    t.ok(
      server.context.stats.relays.wisp.streamsTotal > options.numRuns / 2,
      'the scripts got as far as streams',
    );
    const stream = (await wisp(t, server, { headers })).open(ports[2]);
    stream.push('alive');
    t.equal(String(await stream.received(5)), 'alive');
  });
}

t.test('streams that run side by side never mix, lose or reorder bytes', async (t) => {
  const client = await wisp(t, await serveOpen(t, { policy }));
  const size = fc.oneof(fc.nat(300), fc.nat(400_000));
  const property = fc.asyncProperty(
    fc.array(fc.tuple(fc.nat(3), size, fc.boolean()), { maxLength: 25, size: 'max' }),
    async (writes) => {
      const streams = [0, 1, 2, 3].map(() => Object.assign(client.open(ports[2]), { sent: [] }));
      for (const [n, [index, size, stalls]] of writes.entries()) {
        client.ws[stalls ? 'pause' : 'resume']();
        streams[index].sent.push(Buffer.alloc(size, `${index} ${n};`));
        streams[index].push(streams[index].sent.at(-1));
        await turn();
      }
      client.ws.resume();
      for (const stream of streams) {
        const sent = Buffer.concat(stream.sent.splice(0));
        if (!sent.equals(await stream.received(sent.length))) return false;
        stream.chunks = [];
        stream.close();
      }
      return true;
    },
  );
  await t.resolves(fc.assert(property, { ...options, numRuns: Math.ceil(options.numRuns / 5) }));
});

const sentHeaders = fc.oneof(
  fc.constant({}),
  fc.dictionary(
    fc.constantFrom('Host', 'Expect', 'Trailer', 'Upgrade', 'Cookie', '__proto__', 'a b', ''),
    fc.oneof(fc.string(), fc.array(fc.string()), fc.jsonValue()),
    { maxKeys: 2 },
  ),
  fc.jsonValue(),
);

t.test('Bare over HTTP', async (t) => {
  const server = await serveOpen(t, { policy });
  const framing = fc.constantFrom(
    {},
    { 'content-length': big.length },
    { 'transfer-encoding': 'chunked' },
    { 'x-bare-pass-status': '200, 204', 'x-bare-pass-headers': 'trailer' },
  );
  const request = fc
    .tuple(
      fc.constantFrom('GET', 'POST', 'HEAD', 'DELETE'),
      fc.constantFrom('http', 'http', 'http', 'https'),
      place,
      sentHeaders,
      framing,
    )
    .map(([method, scheme, place, sent, framing]) =>
      head(method, 'bare/v3/', {
        'x-bare-url': `${scheme}://${place.join(':')}/`,
        'x-bare-headers': JSON.stringify(sent),
        ...framing,
      }),
    );
  const step = weighted(
    [4, pause],
    [2, request],
    [2, fc.constantFrom(big, Buffer.from('1\r\nx\r\n'), Buffer.from('0\r\n\r\n'))],
  );
  await play(
    t,
    server,
    fc.tuple(request, fc.array(step, { maxLength: 8 })).map(([first, rest]) => [first, ...rest]),
    true,
  );
  t.ok(server.context.stats.relays.bare.bytesDown > 0);
  t.equal((await bare(server, web.url)).remote.status, 200);
});

t.test('Bare over WebSocket', async (t) => {
  const server = await serveOpen(t, { policy });
  const to = fc.oneof(place, fc.constant(['127.0.0.1', web.port]));
  const first = fc
    .tuple(to, sentHeaders, fc.constantFrom([], [], ['a'], ['a', 'a'], [''], 5))
    .map(([place, headers, protocols]) =>
      JSON.stringify({ type: 'connect', remote: `ws://${place.join(':')}/ws`, headers, protocols }),
    )
    .map((text) => frame(text, { opcode: 1 }));
  const steps = fc.array(
    weighted([6, pause], [4, payload.map(frame)], [1, fc.constant(frame('bye'))], [2, mischief]),
  );
  await play(
    t,
    server,
    fc
      .tuple(weighted([9, first], [1, mischief]), steps)
      .map(([first, rest]) => [upgrade('bare/v3/'), first, ...rest]),
  );
  t.ok(server.context.stats.relays.bare.bytesUp > 0);
});
