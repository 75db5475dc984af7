import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import t from 'tap';
import { extensions } from '@mercuryworkshop/wisp-js/client';
import {
  closeReasonOf,
  decodePacket,
  decodePassword,
  encodeCredentials,
  encodePacket,
} from '../../dist/protocol/wisp.js';
import { holds } from '../helpers/properties.js';

const [byte, uint32, bytes] = [fc.nat(255), fc.nat(2 ** 32 - 1), fc.uint8Array()];
const text = fc.string({ unit: 'grapheme', maxLength: 12 });
const of = (type, fields) =>
  fc.record({ type: fc.constant(type), streamId: uint32, ...fields }, { noNullPrototype: true });
const packet = fc.oneof(
  of('connect', { streamType: byte, port: fc.nat(65535), host: text }),
  of('data', { payload: bytes }),
  of('continue', { credit: uint32 }),
  of('close', { reason: byte }),
  of('info', {
    major: byte,
    minor: byte,
    extensions: fc.array(fc.record({ id: byte, payload: bytes }, { noNullPrototype: true })),
  }),
);

t.test('packets are laid out as the spec says', async (t) => {
  const hex = (packet) => Buffer.from(encodePacket({ streamId: 0x01020304, ...packet })).toString('hex');
  t.equal(hex({ type: 'connect', streamType: 1, port: 443, host: 'a.b' }), '010403020101bb01612e62');
  t.equal(hex({ type: 'continue', credit: 128 }), '030403020180000000');
  t.equal(hex({ type: 'close', reason: 0x48 }), '040403020148');
  t.equal(
    hex({ type: 'info', major: 2, minor: 0, extensions: [{ id: 2, payload: [1] }] }),
    '05040302010200020100000001',
  );
  t.same([0x48, 0xc0, 0x99].map(closeReasonOf), ['blocked', 'wrongPassword', undefined]);
});

t.test('properties', async (t) => {
  holds(t, 'a packet survives the round trip, at any offset', packet, fc.nat(9), (packet, offset) => {
    const shifted = Uint8Array.of(...new Uint8Array(offset), ...encodePacket(packet)).subarray(offset);
    return isDeepStrictEqual(decodePacket(shifted), packet);
  });
  holds(
    t,
    'a damaged packet is malformed, or else is what its bytes say',
    packet,
    fc.nat(),
    fc.nat(),
    byte,
    (packet, cut, at, value) => {
      const whole = encodePacket(packet);
      whole[at % whole.length] = value;
      const damaged = whole.subarray(0, cut % (whole.length + 1));
      const decoded = decodePacket(damaged);
      if (decoded.type === 'malformed') return decoded.problem.length > 0;
      const again = encodePacket(decoded).subarray(0, decoded.type === 'connect' ? 8 : undefined);
      return again.every((one, index) => one === damaged[index]);
    },
  );
  holds(
    t,
    "a password is read from the spec's form and from wisp-js's",
    fc.stringMatching(/^\w{0,20}$/),
    text,
    (username, password) => {
      const theirs = new extensions.PasswordAuthExtension.Client({ username, password }).serialize().bytes;
      return [encodeCredentials(username, password), theirs].every(
        (payload) => decodePassword(payload) === password,
      );
    },
  );
  t.equal(decodePassword(Uint8Array.of(5, 1)), undefined);
});
