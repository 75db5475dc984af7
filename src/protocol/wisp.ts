// Wisp 1.2 and 2 on the wire. A packet is a type (1 byte), a stream id (4) and a payload; numbers are little-endian.

export const HEADER_BYTES = 5;
/** Any `Sec-WebSocket-Protocol` selects version 2. This is the customary one. */
export const WISP_V2_PROTOCOL = 'wisp-v2';

export const PacketType = { connect: 1, data: 2, continue: 3, close: 4, info: 5 } as const;
export const StreamType = { tcp: 1, udp: 2 } as const;
export const ExtensionId = { udp: 1, password: 2, key: 3, motd: 4, openConfirmation: 5 } as const;

export const CLOSE_REASONS = {
  unknown: { code: 0x01, text: 'closed for no given reason' },
  voluntary: { code: 0x02, text: 'closed normally' },
  network: { code: 0x03, text: 'the connection broke' },
  incompatible: { code: 0x04, text: 'the two sides have incompatible extensions' },
  invalid: { code: 0x41, text: 'the host, port or stream is not valid' },
  unreachable: { code: 0x42, text: 'the host was not found or cannot be reached' },
  timeout: { code: 0x43, text: 'the host did not answer in time' },
  refused: { code: 0x44, text: 'the host refused the connection' },
  idle: { code: 0x47, text: 'the transfer timed out' },
  blocked: { code: 0x48, text: "the relay's policy blocks this destination" },
  throttled: { code: 0x49, text: 'a limit of the relay was reached' },
  clientError: { code: 0x81, text: 'the client failed' },
  wrongPassword: { code: 0xc0, text: 'the password is wrong' },
  wrongSignature: { code: 0xc1, text: 'the signature is wrong' },
  passwordRequired: { code: 0xc2, text: 'the relay needs a password' },
} as const;
export type CloseReason = keyof typeof CLOSE_REASONS;

/** The name of a close reason's byte, if the specs give it one. */
export function closeReasonOf(code: number): CloseReason | undefined {
  return (Object.keys(CLOSE_REASONS) as CloseReason[]).find((name) => CLOSE_REASONS[name].code === code);
}

export interface Extension {
  id: number;
  payload: Uint8Array;
}

export type Packet = { streamId: number } & (
  | { type: 'connect'; streamType: number; port: number; host: string }
  | { type: 'data'; payload: Uint8Array }
  | { type: 'continue'; credit: number }
  | { type: 'close'; reason: number }
  | { type: 'info'; major: number; minor: number; extensions: Extension[] }
);

/** Bytes that are no packet. `packetType` and `streamId` are 0 when even the header is short. */
export interface Malformed {
  type: 'malformed';
  packetType: number;
  streamId: number;
  problem: string;
}

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const uint32 = (value: number): number[] => [value, value >>> 8, value >>> 16, value >>> 24];

function join(...parts: ArrayLike<number>[]): Uint8Array {
  const bytes = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

export function encodePacket(packet: Packet): Uint8Array {
  const header = [PacketType[packet.type], ...uint32(packet.streamId)];
  switch (packet.type) {
    case 'connect':
      return join(header, [packet.streamType, packet.port, packet.port >>> 8], encoder.encode(packet.host));
    case 'data':
      return join(header, packet.payload);
    case 'continue':
      return join(header, uint32(packet.credit));
    case 'close':
      return join(header, [packet.reason]);
    case 'info':
      return join(
        header,
        [packet.major, packet.minor],
        ...packet.extensions.flatMap(({ id, payload }) => [[id, ...uint32(payload.length)], payload]),
      );
  }
}

/** Never throws. Payloads are views of `bytes`, not copies. */
export function decodePacket(bytes: Uint8Array): Packet | Malformed {
  if (bytes.length < HEADER_BYTES) {
    return { type: 'malformed', packetType: 0, streamId: 0, problem: 'it is shorter than a header' };
  }
  const view = viewOf(bytes);
  const packetType = view.getUint8(0);
  const streamId = view.getUint32(1, true);
  const malformed = (problem: string): Malformed => ({ type: 'malformed', packetType, streamId, problem });
  switch (packetType) {
    case PacketType.connect: {
      if (bytes.length < 8) return malformed('CONNECT has no port');
      const host = decoder.decode(bytes.subarray(8));
      return { type: 'connect', streamId, streamType: view.getUint8(5), port: view.getUint16(6, true), host };
    }
    case PacketType.data:
      return { type: 'data', streamId, payload: bytes.subarray(HEADER_BYTES) };
    case PacketType.continue:
      if (bytes.length < 9) return malformed('CONTINUE has no count');
      return { type: 'continue', streamId, credit: view.getUint32(5, true) };
    case PacketType.close:
      if (bytes.length < 6) return malformed('CLOSE has no reason');
      return { type: 'close', streamId, reason: view.getUint8(5) };
    case PacketType.info: {
      if (bytes.length < 7) return malformed('INFO has no version');
      const extensions = decodeExtensions(bytes.subarray(7));
      if (!extensions) return malformed('INFO has a broken list of extensions');
      return { type: 'info', streamId, major: view.getUint8(5), minor: view.getUint8(6), extensions };
    }
    default:
      return malformed(`its type, ${packetType}, is unknown`);
  }
}

function decodeExtensions(bytes: Uint8Array): Extension[] | undefined {
  const view = viewOf(bytes);
  const extensions: Extension[] = [];
  for (let at = 0; at < bytes.length;) {
    // An id is one byte, so a longer list repeats itself.
    if (at + 5 > bytes.length || extensions.length === 256) return undefined;
    const end = at + 5 + view.getUint32(at + 1, true);
    if (end > bytes.length) return undefined;
    extensions.push({ id: view.getUint8(at), payload: bytes.subarray(at + 5, end) });
    at = end;
  }
  return extensions;
}

/** The client's payload of the password extension. The user name may have 255 bytes at most. */
export function encodeCredentials(username: string, password: string): Uint8Array {
  const name = encoder.encode(username);
  return join([name.length], name, encoder.encode(password));
}

/** The password in such a payload. wisp-js and epoxy follow an earlier draft, which also gave its length. */
export function decodePassword(payload: Uint8Array): string | undefined {
  const nameLength = payload[0];
  if (nameLength === undefined || payload.length < 1 + nameLength) return undefined;
  const hasLength =
    payload.length >= 3 && viewOf(payload).getUint16(1, true) === payload.length - 3 - nameLength;
  return decoder.decode(payload.subarray(nameLength + (hasLength ? 3 : 1)));
}
