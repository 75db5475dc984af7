// Node allocates a buffer for each read from a socket. Left to the collector, those of a fast transfer set off
// a full collection every few hundred reads, which costs more than the relaying does.
import { MessageChannel } from 'node:worker_threads';

/** A smaller chunk is cheaper to collect than to free. */
export const WORTH_BYTES = 16 * 1024;

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/** Whether the chunk is large, and shares its memory with no other. */
export function isDiscardable(chunk: Buffer): boolean {
  return chunk.length >= WORTH_BYTES && chunk.length === chunk.buffer.byteLength;
}

/** Frees the chunk's memory now. Nothing may still use any part of it: a pending write would read freed memory. */
export function discard(chunk: Uint8Array): void {
  // What is transferred through a closed port is dropped. Node 20 has no ArrayBuffer.prototype.transfer.
  nowhere.postMessage(null, [chunk.buffer as ArrayBuffer]);
}
