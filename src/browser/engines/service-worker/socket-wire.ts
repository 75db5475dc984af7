// A proxied page's WebSocket rides on fetch(): one long response brings its events, and POSTs take its messages.
// Unlike a port, that works in every kind of worker and frame, and ends visibly if the service worker does.
import { feed, joinBytes, numberAt } from '../../transports/bytes.js';

export type Signal =
  | { type: 'open'; protocol: string }
  | { type: 'close'; code?: number; reason?: string }
  /** Asks for a POST, which keeps the browser from stopping the service worker. */
  | { type: 'tick' };

export type Item = string | ArrayBuffer | Signal;

const [TEXT, BINARY, SIGNAL] = [0, 1, 2];
const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export const isSignal = (item: Item): item is Signal => typeof item === 'object' && 'type' in item;

export function pack(item: Item): Uint8Array<ArrayBuffer> {
  const kind = typeof item === 'string' ? TEXT : isSignal(item) ? SIGNAL : BINARY;
  const payload =
    kind === BINARY
      ? new Uint8Array(item as ArrayBuffer)
      : encoder.encode(kind === TEXT ? (item as string) : JSON.stringify(item));
  const { length } = payload;
  return joinBytes([Uint8Array.of(kind, length >>> 24, length >>> 16, length >>> 8, length), payload]);
}

export function unpacker(onItem: (item: Item) => void): (bytes: Uint8Array) => void {
  function* read(): Generator<number, void, Uint8Array> {
    for (;;) {
      const header = yield 5;
      const payload = yield numberAt(header.subarray(1));
      if (header[0] === BINARY) onItem(payload.slice().buffer);
      else
        onItem(
          header[0] === TEXT ? decoder.decode(payload) : (JSON.parse(decoder.decode(payload)) as Signal),
        );
    }
  }
  return feed(read());
}
