import type { Readable } from 'node:stream';

/** Fails a stream once its reader has had what it holds, which `destroy` alone would drop. */
export function failAfterData(stream: Readable, error: Error): void {
  const failIfEmpty = (): void => {
    if (stream.readableLength === 0) stream.destroy(error);
  };
  const read = stream.read.bind(stream);
  // Later, because the reader may put some of it back.
  stream.read = (size) => (setImmediate(failIfEmpty), read(size));
  failIfEmpty();
}

/** Reads up to about `limit` bytes, and ends the stream. `whole` is false if there was more. */
export async function readSome(stream: Readable, limit: number): Promise<{ bytes: Buffer; whole: boolean }> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return { bytes: Buffer.concat(chunks).subarray(0, limit), whole: size <= limit };
}
