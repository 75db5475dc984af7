import type { CloseReason } from '../../protocol/wisp.js';
import { READ_BYTES } from '../limits/buffers.js';
import type { Limits } from '../limits/index.js';
import type { Visitor } from '../limits/websockets.js';
import type { RelayStats } from '../stats.js';
import type { Outbox } from './outbox.js';

const MIB = 1024 * 1024;
/** Past this backlog a stream stops after its next read. That costs nothing for streams that are quiet. */
const PAUSE_BYTES = MIB / 2;
/** Past this one, all stop. */
const PAUSE_ALL_BYTES = 4 * MIB;
/** How long a full connection may go without progress before its fullest stream is closed. */
const STALL_MS = 5000;

/** What flow control needs of a stream. */
interface Stream {
  readonly upload: { readonly held: number };
  pause(): void;
  resume(): void;
  abort(reason: CloseReason): void;
}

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
    private readonly outbox: Outbox,
    private readonly streams: ReadonlySet<Stream>,
    private readonly limits: Limits,
    private readonly counts: RelayStats,
  ) {}

  /** Whether downloads may use more memory to go faster. */
  get hasRoom(): boolean {
    return this.limits.buffers.share >= PAUSE_BYTES;
  }

  /** Wisp has no credit for downloads, so they follow the client's socket. */
  downloaded(stream: Stream, bytes: number): void {
    this.counts.bytesDown += bytes;
    this.#charge(bytes);
    if (this.#debt || this.#isBehind(PAUSE_BYTES)) this.#pause(stream);
    if (this.#isAllPaused || !this.#isBehind(PAUSE_ALL_BYTES)) return;
    this.#isAllPaused = true;
    for (const other of this.streams) this.#pause(other);
  }

  /** Counts memory that a stream keeps for its downloads. */
  reserve(change: number): void {
    this.visitor.holding.add(change);
  }

  uploaded(bytes: number): void {
    this.counts.bytesUp += bytes;
    this.#charge(bytes);
  }

  /** Credit counts packets of any size. This bounds the bytes, by not reading from the client. */
  hold(change: number): void {
    this.#held += change;
    this.visitor.holding.add(change);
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
    return this.#held > Math.max(READ_BYTES, this.limits.buffers.share) ? 'bufferedBytesTotal' : undefined;
  }

  /** The mark comes down as the server's memory fills. */
  #isBehind(mark: number): boolean {
    const { waiting } = this.outbox;
    return waiting > 0 && waiting >= Math.min(mark, this.limits.buffers.share);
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
      this.resumeDownloads();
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

  resumeDownloads(): void {
    if (this.#debt || this.outbox.waiting > 0 || (this.#paused.size === 0 && !this.#isAllPaused)) return;
    // Last first: those that were stopped before they had a turn get the next one.
    const streams = [...this.#paused].reverse();
    this.#paused.clear();
    this.#isAllPaused = false;
    for (const stream of streams) stream.resume();
  }
}
