import { joinBytes } from '../transports/bytes.js';
import type { RawResponse } from '../transports/types.js';

export function discard({ body }: Pick<RawResponse, 'body'>): void {
  body?.cancel().catch(() => {});
}

export function streamOf(pieces: Uint8Array[]): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start: (sink) => (pieces.forEach((piece) => sink.enqueue(piece)), sink.close()),
  });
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
  response.body = new ReadableStream({
    start: (sink) => void (start.length > 0 && sink.enqueue(start.slice())),
    async pull(sink) {
      const { done, value } = await reader.read();
      if (done) sink.close();
      else sink.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return start;
}
