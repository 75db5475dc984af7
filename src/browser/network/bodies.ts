import { joinBytes } from '../transports/bytes.js';
import type { RawResponse } from '../transports/types.js';

type Reader = ReadableStreamDefaultReader<Uint8Array>;

/** A timer would be held back in a hidden tab. */
function nextTask(): Promise<undefined> {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return new Promise((resolve) => (port1.onmessage = () => resolve(void port1.close())));
}

/** What has been read of a stream, and then the rest, of which the next piece may have been asked for. */
function resumed(
  pieces: Uint8Array[],
  reader: Reader,
  reading?: ReturnType<Reader['read']>,
): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(sink) {
      if (pieces.length > 0) return sink.enqueue(pieces.shift()!);
      const { done, value } = await (reading ?? reader.read());
      reading = undefined;
      if (done) sink.close();
      else sink.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
}

export function discard({ body }: Pick<RawResponse, 'body'>): void {
  body?.cancel().catch(() => {});
}

export function streamOf(pieces: Uint8Array[]): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start: (sink) => (pieces.forEach((piece) => sink.enqueue(piece)), sink.close()),
  });
}

/** A `Response` would make a Blob of bytes, by way of the browser's own process. */
export function streamFrom(body: RawResponse['body'] | ArrayBuffer): ReadableStream<Uint8Array> {
  return body instanceof ReadableStream ? body : streamOf(body?.byteLength ? [new Uint8Array(body)] : []);
}

export async function piecesOf(body: RawResponse['body']): Promise<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  for (const reader = body?.getReader(); reader;) {
    const { done, value } = await reader.read();
    if (done) break;
    pieces.push(value);
  }
  return pieces;
}

export async function bytesOf(body: RawResponse['body'] | ArrayBuffer): Promise<ArrayBuffer> {
  return body instanceof ArrayBuffer ? body : joinBytes(await piecesOf(body)).buffer;
}

/** Gives at least `length` bytes from the start of a body, if it has them, and leaves the body whole. */
export async function peek(response: Pick<RawResponse, 'body'>, length: number = 1): Promise<Uint8Array> {
  if (!response.body) return new Uint8Array();
  const reader = response.body.getReader();
  let start = new Uint8Array();
  while (start.length < length) {
    const { done, value } = await reader.read();
    if (done) break;
    start = joinBytes([start, value]);
  }
  response.body = resumed(start.length > 0 ? [start.slice()] : [], reader);
  return start;
}

/** A stream costs several messages to pass to another thread. So a body that has all come is given as bytes. */
export async function wholeIfHere(
  body: RawResponse['body'] | ArrayBuffer,
): Promise<RawResponse['body'] | ArrayBuffer> {
  if (!(body instanceof ReadableStream)) return body;
  const reader = body.getReader();
  const pieces: Uint8Array[] = [];
  for (const later = nextTask(); ;) {
    const reading = reader.read();
    const read = await Promise.race([reading, later]).catch(() => undefined);
    if (!read) return resumed(pieces, reader, reading);
    if (read.done) return joinBytes(pieces).buffer;
    pieces.push(read.value);
  }
}
