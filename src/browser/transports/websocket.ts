// A WebSocket client (RFC 6455) on a stream of bytes. Those in libcurl.js and epoxy report neither the
// subprotocol that the server chose nor the code with which it closed.
import { BadResponse, parseHead } from '../../protocol/http-head.js';
import { isomorphicDecode } from '../../web/bytes.js';
import { first } from '../../web/headers.js';
import { feed, joinBytes, numberAt } from './bytes.js';
import { requestHead } from './headers.js';
import type { ByteEvents, ByteStream, Socket, SocketEvents } from './types.js';

const [TEXT, BINARY, CLOSE, PING, PONG] = [1, 2, 8, 9, 10];
const MAX_HEAD = 256 * 1024;
const MAX_MESSAGE = 256 * 1024 * 1024;
const CLOSE_WAIT_MS = 5000;
const encoder = new TextEncoder();

function encodeFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const { length } = payload;
  const extra = length < 126 ? 0 : length < 65536 ? 2 : 8;
  const frame = new Uint8Array(6 + extra + length);
  const view = new DataView(frame.buffer);
  frame.set([0x80 | opcode, 0x80 | (extra === 0 ? length : extra === 2 ? 126 : 127)]);
  if (extra === 2) view.setUint16(2, length);
  if (extra === 8) view.setBigUint64(2, BigInt(length));
  const mask = crypto.getRandomValues(frame.subarray(2 + extra, 6 + extra));
  for (let at = 0; at < length; at++) frame[6 + extra + at] = payload[at]! ^ mask[at & 3]!;
  return frame;
}

function handshake(url: URL, protocols: string[], headers: Record<string, string>): Uint8Array {
  return requestHead('GET', url, {
    ...headers,
    connection: 'Upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': '13',
    'sec-websocket-key': btoa(isomorphicDecode(crypto.getRandomValues(new Uint8Array(16)))),
    ...(protocols.length > 0 && { 'sec-websocket-protocol': protocols.join(', ') }),
  });
}

export function connectWebSocket(
  open: (events: ByteEvents) => Promise<ByteStream>,
  url: URL,
  protocols: string[],
  headers: Record<string, string>,
  events: SocketEvents,
): Socket {
  let stream: ByteStream | undefined;
  let state: 'connecting' | 'open' | 'closing' | 'closed' = 'connecting';
  const send = (opcode: number, payload: Uint8Array): void => {
    if (state === 'open') stream?.write(encodeFrame(opcode, payload));
  };
  const finish = (code = 1006, reason = ''): void => {
    if (state === 'closed') return;
    state = 'closed';
    stream?.close();
    events.close(code, reason);
  };

  function* read(): Generator<number, void, Uint8Array> {
    let head = '';
    while (!/\n\r?\n$/.test(head.slice(-3)) && head.length < MAX_HEAD) head += isomorphicDecode(yield 1);
    if (!/^HTTP\/1\.1 101/i.test(head)) return finish();
    const response = parseHead(head);
    const protocol = first(response.headers['sec-websocket-protocol']) ?? '';
    if (state !== 'connecting' || (protocol && !protocols.includes(protocol))) return finish();
    state = 'open';
    events.open(protocol, [response.headers['set-cookie'] ?? []].flat());

    let kind = 0;
    let parts: Uint8Array[] = [];
    for (let size = 0; ;) {
      const [flags = 0, short = 0] = yield 2;
      const length = short < 126 ? short : numberAt(yield short === 126 ? 2 : 8);
      const opcode = flags & 0x7f;
      if (short > 127 || opcode > PONG || size + length > MAX_MESSAGE) return finish();
      const payload = yield length;
      if (opcode === PING) send(PONG, payload);
      if (opcode === CLOSE) {
        send(CLOSE, payload.subarray(0, 2));
        return finish(
          length >= 2 ? numberAt(payload.subarray(0, 2)) : 1005,
          new TextDecoder().decode(payload.subarray(2)),
        );
      }
      if (opcode > BINARY) continue;
      kind = opcode || kind;
      parts.push(payload);
      size += length;
      if (flags < 0x80) continue;
      const message = joinBytes(parts);
      [parts, size] = [[], 0];
      events.message(
        kind === TEXT ? new TextDecoder('utf-8', { ignoreBOM: true }).decode(message) : message.buffer,
      );
    }
  }

  const take = feed(read());
  const data = (bytes: Uint8Array): void => {
    try {
      take(bytes);
    } catch (error) {
      if (!(error instanceof BadResponse)) throw error;
      finish();
    }
  };
  open({ data, close: () => finish() }).then(
    (opened) => {
      stream = opened;
      if (state === 'closed') opened.close();
      else opened.write(handshake(url, protocols, headers));
    },
    () => finish(),
  );

  return {
    send: (data) =>
      typeof data === 'string' ? send(TEXT, encoder.encode(data)) : send(BINARY, new Uint8Array(data)),
    close(code, reason = '') {
      if (state === 'connecting') finish();
      if (state !== 'open') return;
      send(
        CLOSE,
        code ? joinBytes([Uint8Array.of(code >> 8, code & 255), encoder.encode(reason)]) : new Uint8Array(),
      );
      state = 'closing';
      setTimeout(finish, CLOSE_WAIT_MS);
    },
  };
}
