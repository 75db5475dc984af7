// `ws` allocates a buffer for each frame that arrives in pieces, and in an upload most do. Collecting that
// garbage is the largest cost of an upload, so such frames are put together here, in one buffer that is reused.
import type { Socket } from 'node:net';

const JOINED_BYTES = 128 * 1024;
const MAX_PIECES = 8;
const LAST_BINARY = 0x82;
const MASKED = 0x80;

let joined: Buffer | undefined;

/** A message is valid only during its event. Call this to hold on to any part of it for longer. */
export function keep(part: Buffer): Buffer {
  if (part.buffer === joined?.buffer) joined = undefined;
  return part;
}

/** The size of the masked frame that starts at `at`, if enough of its header is there. `ws` judges the rest. */
function frameSize(bytes: Buffer, at: number): number | undefined {
  const left = bytes.length - at;
  if (left < 2) return undefined;
  const length = bytes[at + 1]! & ~MASKED;
  if (length < 126) return 6 + length;
  if (length === 126) return left < 4 ? undefined : 8 + bytes.readUInt16BE(at + 2);
  return left < 10 ? undefined : 14 + Number(bytes.readBigUInt64BE(at + 2));
}

/** Makes a socket give the same bytes in other chunks. Call it before the first frame is read. */
export function joinFrames(socket: Socket, frameBytes: number): void {
  if (socket.readableLength > 0) return;
  const push = socket.push.bind(socket);
  const largest = Math.min(JOINED_BYTES, frameBytes);
  /** The start of a frame that is being put together. */
  let pieces: Buffer[] = [];
  /** The bytes still to come of the frame that the last chunk ended in. */
  let missing = 0;
  /** What came of that frame, if too little to tell its size. */
  let stub: Buffer | undefined;

  function releasePieces(isWhole: boolean): void {
    const held = pieces;
    pieces = [];
    if (!isWhole) return held.forEach((piece) => push(piece));
    const into = (joined ??= Buffer.allocUnsafeSlow(JOINED_BYTES));
    push(
      into.subarray(
        0,
        held.reduce((at, piece) => at + piece.copy(into, at), 0),
      ),
    );
    if (socket.readableLength > 0) keep(into);
  }

  /** Finds the frame that the chunk ends in, and returns the part of the chunk to pass on now. */
  function scan(chunk: Buffer): Buffer {
    if (stub) {
      const header = Buffer.concat([stub, chunk.subarray(0, 10)]);
      const size = frameSize(header, 0);
      missing = size === undefined ? chunk.length : size - stub.length;
      stub = size === undefined ? header : undefined;
    }
    let at = missing;
    while (at < chunk.length) {
      const size = frameSize(chunk, at);
      if (size === undefined) {
        stub = Buffer.from(chunk.subarray(at));
        at = chunk.length;
      } else if (
        at + size > chunk.length &&
        size <= largest &&
        chunk[at] === LAST_BINARY &&
        chunk[at + 1]! & MASKED
      ) {
        pieces = [chunk.subarray(at)];
        missing = at + size - chunk.length;
        return chunk.subarray(0, at);
      } else {
        at += size;
      }
    }
    missing = at - chunk.length;
    return chunk;
  }

  socket.push = (chunk: Buffer | null): boolean => {
    if (chunk === null) {
      releasePieces(false);
      return push(null);
    }
    let rest = chunk;
    if (pieces.length > 0) {
      const piece = chunk.subarray(0, missing);
      rest = chunk.subarray(piece.length);
      missing -= piece.length;
      if (pieces.push(piece) === MAX_PIECES || missing === 0) releasePieces(missing === 0);
    }
    const ready = rest.length > 0 ? scan(rest) : rest;
    return ready.length > 0 ? push(ready) : socket.readableLength < socket.readableHighWaterMark;
  };
}
