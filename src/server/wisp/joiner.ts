// `ws` allocates a buffer for each frame that arrives in pieces, and in an upload most do. Collecting that
// garbage is the largest cost of an upload, so such frames are put together here, in one buffer that is reused.
// Whole frames of a large chunk take the same way, so that the chunk itself can be freed at once.
import type { Socket } from 'node:net';
import { discard, isDiscardable } from '../discard.js';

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

/** Of any other frame, `ws` may hold on to the bytes. */
function isMessage(bytes: Buffer, at: number): boolean {
  return bytes[at] === LAST_BINARY && (bytes[at + 1]! & MASKED) !== 0;
}

function isWholeMessages(bytes: Buffer): boolean {
  let at = 0;
  while (at < bytes.length && isMessage(bytes, at)) at += frameSize(bytes, at) ?? Infinity;
  return at === bytes.length;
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
  /** Chunks of which only copies have been passed on. */
  let unseen: Buffer[] = [];

  function pushAsItIs(part: Buffer): void {
    if (unseen.length > 0) unseen = [];
    push(part);
  }

  function pushCopy(parts: Buffer[]): void {
    const into = (joined ??= Buffer.allocUnsafeSlow(JOINED_BYTES));
    const length = parts.reduce((at, part) => at + part.copy(into, at), 0);
    push(into.subarray(0, length));
    if (socket.readableLength > 0) keep(into);
  }

  function releasePieces(isWhole: boolean): void {
    const held = pieces;
    pieces = [];
    if (isWhole) pushCopy(held);
    else held.forEach(pushAsItIs);
  }

  function discardUnseen(): void {
    const isWaiting = (chunk: Buffer): boolean => pieces.some(({ buffer }) => buffer === chunk.buffer);
    const done = unseen.filter((chunk) => !isWaiting(chunk));
    unseen = unseen.filter(isWaiting);
    done.forEach(discard);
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
      } else if (at + size > chunk.length && size <= largest && isMessage(chunk, at)) {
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
    const isLarge = chunk.length <= JOINED_BYTES && isDiscardable(chunk);
    if (isLarge) unseen.push(chunk);
    let rest = chunk;
    if (pieces.length > 0) {
      const piece = chunk.subarray(0, missing);
      rest = chunk.subarray(piece.length);
      missing -= piece.length;
      if (pieces.push(piece) === MAX_PIECES || missing === 0) releasePieces(missing === 0);
    }
    const startsFrame = missing === 0 && !stub;
    const ready = rest.length > 0 ? scan(rest) : rest;
    if (ready.length > 0) {
      if (isLarge && startsFrame && isWholeMessages(ready)) pushCopy([ready]);
      else pushAsItIs(ready);
    }
    if (unseen.length > 0) discardUnseen();
    return socket.readableLength < socket.readableHighWaterMark;
  };
}
