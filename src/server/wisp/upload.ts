import type { Duplex } from 'node:stream';
import { keep } from './joiner.js';

/** What a waiting packet costs beside its bytes. */
const PACKET_OVERHEAD = 256;
/** A larger packet is written in pieces, or a slow destination would seem to have stopped. */
const PIECE_BYTES = 256 * 1024;
const NOTHING = Buffer.alloc(0);

export interface UploadListener {
  /** The bytes held changed by so much. */
  onHeld(change: number): void;
  /** The destination took something. */
  onProgress(): void;
}

/** One stream's packets on their way to the destination. Written one at a time, so that progress shows. */
export class Upload {
  /** The bytes that wait, the packet being written included. */
  held = 0;
  #queue: Buffer[] = [];
  #target: Duplex | undefined;
  #writing = 0;

  constructor(private readonly listener: UploadListener) {}

  get packets(): number {
    return this.#queue.length;
  }

  start(target: Duplex): void {
    this.#target = target;
    this.#pump();
  }

  push(payload: Buffer): void {
    if (this.#target && this.held === 0 && payload.length <= PIECE_BYTES) return this.#write(payload);
    // A small slice would keep the whole chunk that it came in alive.
    const kept = payload.length * 2 < payload.buffer.byteLength ? Buffer.from(payload) : keep(payload);
    this.#queue.push(kept);
    this.#hold(kept.length + PACKET_OVERHEAD);
    if (this.#target && this.#writing === 0) this.#pump();
  }

  clear(): void {
    this.#target = undefined;
    this.#queue = [];
    this.#writing = 0;
    this.#hold(-this.held);
  }

  #write(payload: Buffer): void {
    const target = this.#target!;
    target.write(payload);
    if (target.writableLength === 0) return;
    // Most writes finish at once, so only the others pay for a callback.
    target.write(NOTHING, this.#written);
    this.#hold((this.#writing = keep(payload).length));
  }

  readonly #written = (error?: Error | null): void => {
    if (error || !this.#target) return;
    const bytes = this.#writing;
    this.#writing = 0;
    this.#hold(-bytes);
    this.#pump();
  };

  #pump(): void {
    while (this.#writing === 0 && this.#queue.length > 0) {
      const payload = this.#queue.shift()!;
      const isLast = payload.length <= PIECE_BYTES;
      if (!isLast) this.#queue.unshift(payload.subarray(PIECE_BYTES));
      this.#hold(isLast ? -payload.length - PACKET_OVERHEAD : -PIECE_BYTES);
      this.#write(payload.subarray(0, PIECE_BYTES));
    }
    this.listener.onProgress();
  }

  #hold(change: number): void {
    this.held += change;
    if (change !== 0) this.listener.onHeld(change);
  }
}
