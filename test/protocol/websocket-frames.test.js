// The WebSocket client that the browser runs over Wisp, against the frames of `ws`.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import t from 'tap';
import { Receiver, Sender } from 'ws';
import { fuzzing } from '../helpers/properties.js';

// dist/ has browser code only inside bundles.
const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL('../../src/browser/transports/websocket.ts', import.meta.url))],
  bundle: true,
  format: 'esm',
  write: false,
});
const { connectWebSocket } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);

const frame = (data, opcode, fin = true) => Buffer.concat(Sender.frame(Buffer.from(data), { opcode, fin }));
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 70_000 })));
const length = fc.oneof(fc.nat(300), fc.constantFrom(125, 126, 65_535, 65_536));
const message = fc.oneof(
  fc.string({ unit: 'grapheme' }),
  fc.tuple(length, fc.uint8Array({ minLength: 1 })).map(([length, fill]) => Buffer.alloc(length, fill)),
);

function cut(bytes, sizes) {
  let at = 0;
  return [...sizes.map((size) => bytes.subarray(at, (at += size))), bytes.subarray(at)];
}

/** An open socket. `heard` has what it reported, and `written` what it sent after its handshake. */
async function open() {
  const [heard, written] = [[], []];
  const events = {
    open() {},
    message: (data) => heard.push(typeof data === 'string' ? data : Buffer.from(data)),
    close: (code) => heard.push(code),
  };
  let wire;
  const stream = Promise.resolve({ write: (bytes) => written.push(Buffer.from(bytes)), close() {} });
  const socket = connectWebSocket(
    (given) => ((wire = given), stream),
    new URL('ws://a.test/'),
    [],
    {},
    events,
  );
  await stream;
  wire.data(Buffer.from('HTTP/1.1 101 Go\r\n\r\n'));
  written.length = 0;
  return { socket, wire, heard, written };
}

const holds = (name, ...property) => t.resolves(fc.assert(fc.asyncProperty(...property), fuzzing(200)), name);

await holds(
  'messages arrive whole, however they are fragmented, cut and mixed with pings',
  fc.array(fc.tuple(message, sizes)),
  sizes,
  async (messages, reads) => {
    const { wire, heard, written } = await open();
    const frames = messages.flatMap(([data, fragments]) =>
      cut(Buffer.from(data), fragments).flatMap((part, at) => [
        frame(part, at > 0 ? 0 : typeof data === 'string' ? 1 : 2, at === fragments.length),
        frame('p', 9),
      ]),
    );
    for (const bytes of cut(Buffer.concat([...frames, frame([15, 160], 8)]), reads)) wire.data(bytes);
    assert.deepEqual(heard, [...messages.map(([data]) => data), 4000]);
    assert.equal(written.length, frames.length / 2 + 1);
  },
);

await holds('ws reads what it sends', fc.array(message), async (messages) => {
  const { socket, written } = await open();
  const read = [];
  const receiver = new Receiver({ isServer: true, allowSynchronousEvents: true });
  receiver.on('message', (data, isBinary) => read.push(isBinary ? data : String(data)));
  for (const data of messages) socket.send(typeof data === 'string' ? data : new Uint8Array(data).buffer);
  await new Promise((resolve) => receiver.end(Buffer.concat(written), resolve));
  assert.deepEqual(read, messages);
});

await holds(
  'any bytes end in one close, and nothing follows it',
  fc.array(
    fc.oneof(
      fc.uint8Array(),
      fc.tuple(fc.uint8Array(), fc.nat(15), fc.boolean()).map((args) => frame(...args)),
    ),
  ),
  async (reads) => {
    const { wire, heard } = await open();
    for (const bytes of reads) wire.data(bytes);
    wire.close();
    assert.equal(
      heard.findIndex((event) => typeof event === 'number'),
      heard.length - 1,
    );
  },
);
