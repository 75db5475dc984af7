import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { Sender } from 'ws';
import { joinFrames, keep } from '../../../dist/server/wisp/joiner.js';
import { fuzzing } from '../../helpers/properties.js';

const frame = (size, fill, opcode = 2) =>
  Buffer.concat(
    Sender.frame(Buffer.alloc(size, fill), {
      opcode,
      fin: true,
      mask: true,
      generateMask: (key) => key.fill(7),
    }),
  );

/** As from a socket, with memory of its own. */
const read = (bytes) => Buffer.from(new Uint8Array(bytes).buffer);

/** The chunks that come out when `bytes` go in at these sizes. The reader pauses where a cut says so. */
async function rechunk(bytes, cuts, holds = Buffer.from) {
  const socket = new Readable({ read() {} });
  const chunks = [];
  joinFrames(socket, 1 << 20);
  await turn(socket.on('data', (chunk) => chunks.push(holds(chunk))));
  let at = 0;
  for (const [size, pauses] of [...cuts, [bytes.length]]) {
    socket[pauses ? 'pause' : 'resume']();
    if (at < bytes.length) socket.push(read(bytes.subarray(at, (at += size))));
  }
  socket.push(null);
  await new Promise((resolve) => socket.once('end', resolve));
  return chunks;
}

t.test('a frame in pieces comes out as one chunk, also after a header that was cut', async (t) => {
  const frames = [frame(70_000, 1), frame(300, 2), frame(50_000, 3)];
  const cuts = [[1], [3], [70_000 + 10 + 100], [20_000], [20_000]];
  const chunks = await rechunk(Buffer.concat(frames), cuts);
  t.same(
    chunks.slice(-2).map(({ length }) => length),
    [308, 50_008],
  );
});

t.test('a large chunk is freed once it is copied, and never if a part of it was passed on', async (t) => {
  const socket = new Readable({ read() {} });
  joinFrames(socket, 1 << 20);
  await turn(socket.resume());
  const isFreed = (...chunks) => {
    const reads = chunks.map(read);
    for (const chunk of reads) socket.push(chunk);
    return reads.map(({ length }) => length === 0);
  };
  const message = frame(50_000, 1);
  t.same(isFreed(message), [true], 'a whole message');
  t.same(isFreed(message.subarray(0, 20_000), message.subarray(20_000)), [true, true], 'one in pieces');
  t.same(isFreed(Buffer.concat([message, frame(5, 1, 9)])), [false], 'a ping, which ws sends back');
  const long = Buffer.concat([frame(200_000, 1).subarray(0, -message.length), message]);
  const halves = [long.subarray(0, -message.length), message];
  t.same(isFreed(...halves), [false, false], 'the end of a long frame, which looks like a message');
});

t.test('the bytes are the same however they are cut, paused or broken off', async (t) => {
  const size = fc.oneof(
    fc.integer({ min: 1, max: 12 }),
    fc.integer({ min: 1, max: 300 }),
    fc.integer({ min: 1, max: 140_000 }),
  );
  const part = fc.oneof(
    {
      weight: 12,
      arbitrary: fc.tuple(size, fc.nat(255), fc.constantFrom(2, 2, 1)).map((args) => frame(...args)),
    },
    { weight: 1, arbitrary: fc.uint8Array() },
  );
  const property = fc.asyncProperty(
    fc.array(part),
    fc.array(fc.tuple(size, fc.boolean()), { maxLength: 40, size: 'max' }),
    fc.nat(9),
    fc.constantFrom(Buffer.from, keep),
    async (parts, cuts, lost, holds) => {
      const bytes = Buffer.concat(parts).subarray(0, -lost || undefined);
      return bytes.equals(Buffer.concat(await rechunk(bytes, cuts, holds)));
    },
  );
  await t.resolves(fc.assert(property, fuzzing(200)));
});
