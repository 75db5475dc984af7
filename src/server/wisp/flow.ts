import type { Limits } from '../limits/index.js';
import type { Visitor } from '../limits/websockets.js';
import type { RelayStats } from '../stats.js';
import type { Stream } from './stream.js';

const MIB = 1024 * 1024;
/** Past this backlog a stream stops after its next read. That costs nothing for streams that are quiet. */
const PAUSE_BYTES = MIB / 2;
/** Past this one, all stop. */
const PAUSE_ALL_BYTES = 4 * MIB;
/** How long a full connection may go without progress before its fullest stream is closed. */
const STALL_MS = 5000;

/** Holds back whichever side of a connection is the faster one. */
export class Flow {
  readonly #paused = new Set<Stream>();
  #isAllPaused = false;
  #held = 0;
  #stall: NodeJS.Timeout | undefined;
  /** Runs while the client is past its bandwidth. */
  #debt: NodeJS.Timeout | undefined;

  constructor(
    private readonly visitor: Visitor,
    private readonly streams: ReadonlySet<Stream>,
    private readonly limits: Limits,
    private readonly counts: RelayStats,
  ) {
    visitor.socket.on('drain', () => this.#resumeDownloads());
  }

  /** Wisp has no credit for downloads, so they follow the client's socket. */
  downloaded(stream: Stream, bytes: number): void {
    this.counts.bytesDown += bytes;
    this.#charge(bytes);
    const backlog = this.visitor.socket.writableLength;
    if (backlog < PAUSE_BYTES && !this.#debt) return;
    this.#pause(stream);
    if (backlog < PAUSE_ALL_BYTES || this.#isAllPaused) return;
    this.#isAllPaused = true;
    for (const other of this.streams) this.#pause(other);
  }

  uploaded(bytes: number): void {
    this.counts.bytesUp += bytes;
    this.#charge(bytes);
  }

  /** Credit counts packets of any size. This bounds the bytes, by not reading from the client. */
  hold(change: number): void {
    this.#held += change;
    this.limits.bufferedBytes += change;
    const limit = this.#limitPassed();
    if (limit && this.#stall) {
      if (change < 0) this.#stall.refresh();
    } else if (limit || this.#stall) {
      clearTimeout(this.#stall);
      this.#stall = limit && setTimeout(() => this.#closeFullest(), STALL_MS).unref();
      this.#updateReading();
    }
  }

  /** A stream that connects while all are stopped waits with them, or each would add a read to the backlog. */
  connected(stream: Stream): void {
    if (this.#isAllPaused) this.#pause(stream);
    else stream.resume();
  }

  isPaused(stream: Stream): boolean {
    return this.#paused.has(stream);
  }

  forget(stream: Stream): void {
    this.#paused.delete(stream);
  }

  #limitPassed(): 'bufferedBytes' | 'bufferedBytesTotal' | undefined {
    if (this.#held > this.limits.settings.bufferedBytes) return 'bufferedBytes';
    return this.limits.isTooMuch(this.#held) ? 'bufferedBytesTotal' : undefined;
  }

  #closeFullest(): void {
    const limit = this.#limitPassed();
    if (!limit) return this.hold(0);
    this.limits.reached(limit);
    [...this.streams].reduce((a, b) => (b.upload.held > a.upload.held ? b : a)).abort('throttled');
  }

  #charge(bytes: number): void {
    const wait = this.visitor.client.carry(bytes);
    if (wait === 0 || this.#debt) return;
    this.#debt = setTimeout(() => {
      this.#debt = undefined;
      this.#charge(0);
      this.#updateReading();
      this.#resumeDownloads();
    }, wait).unref();
    this.#updateReading();
  }

  #updateReading(): void {
    if (this.#stall || this.#debt) this.visitor.ws.pause();
    else this.visitor.ws.resume();
  }

  #pause(stream: Stream): void {
    this.#paused.add(stream);
    stream.pause();
  }

  #resumeDownloads(): void {
    if (this.#debt || this.visitor.socket.writableLength >= PAUSE_BYTES) return;
    // Last first: those that were stopped before they had a turn get the next one.
    const streams = [...this.#paused].reverse();
    this.#paused.clear();
    this.#isAllPaused = false;
    for (const stream of streams) stream.resume();
  }
}
