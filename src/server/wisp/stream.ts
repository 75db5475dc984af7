import type { Duplex } from 'node:stream';
import { codeOf } from '../../errors.js';
import { CLOSE_REASONS, type CloseReason } from '../../protocol/wisp.js';
import { DialError, PolicyError, type Failure } from '../egress/errors.js';
import type { Target } from '../egress/index.js';
import { borrowSlab, dropFreeSlabs, endLoan, scratch, type Slab } from './buffers.js';
import type { Flow } from './flow.js';
import type { Outbox } from './outbox.js';
import { Upload, type UploadListener } from './upload.js';

/** The credit of a stream, in packets. */
export const CREDIT = 128;
/** The first renewal comes this many packets early, and so does every later one, which hides the round trip. */
const LEAD = 32;
/** A client that keeps to its credit has 2 × CREDIT + LEAD waiting at most. */
const OVERRUN_PACKETS = 4 * CREDIT;
const RENEW_BELOW_BYTES = 256 * 1024;
/** From this size a read is worth a slab. */
const LARGE_READ = 32 * 1024;
/** How long a closed stream waits for the destination to take the rest. */
const LINGER_MS = 30_000;
const DISCARD_BYTES = 1024 * 1024;

const FAILURE_REASONS: Record<Failure, CloseReason> = {
  unresolved: 'unreachable',
  unreachable: 'unreachable',
  proxy: 'unreachable',
  refused: 'refused',
  timeout: 'timeout',
  exhausted: 'throttled',
};

function reasonFor(error: unknown): CloseReason {
  if (error instanceof PolicyError) return error.rule === 'invalid' ? 'invalid' : 'blocked';
  if (error instanceof DialError) return FAILURE_REASONS[error.failure];
  if (codeOf(error) === 'ECONNREFUSED') return 'refused';
  return codeOf(error) === 'ETIMEDOUT' ? 'idle' : 'network';
}

/** What a stream needs of its connection. */
interface Connection {
  readonly outbox: Outbox;
  readonly flow: Flow;
  readonly confirmsOpening: boolean;
  forget(stream: Stream): void;
  remove(stream: Stream): void;
  overrun(stream: Stream): void;
}

/** One stream: open while the client knows of it, lingering while its last bytes leave, and then gone. */
export class Stream implements UploadListener {
  readonly upload = new Upload(this);
  /** Sweeps of the connection since the stream last carried anything. */
  idleSweeps = 0;
  #state: 'open' | 'lingering' | 'gone' = 'open';
  #dialling: AbortController | undefined = new AbortController();
  #target: Duplex | undefined;
  #slab: Slab | undefined;
  #spent = LEAD;
  #uploaded = 0;
  #discarded = 0;
  #linger: NodeJS.Timeout | undefined;

  constructor(
    private readonly connection: Connection,
    readonly id: number,
    private readonly udp: boolean,
  ) {}

  open(host: string, port: number, dial: (target: Target) => Promise<Duplex>): void {
    const onread = { buffer: () => this.#slab?.data ?? scratch, callback: this.#read };
    dial({ host, port, udp: this.udp, onread, signal: this.#dialling?.signal }).then(
      (target) => this.#connected(target),
      (error: unknown) => this.abort(reasonFor(error)),
    );
  }

  /** Takes a DATA packet from the client. */
  receive(payload: Buffer): void {
    this.idleSweeps = 0;
    this.#spent++;
    if (this.upload.packets >= OVERRUN_PACKETS) return this.udp ? undefined : this.connection.overrun(this);
    this.#uploaded += payload.length;
    this.upload.push(payload);
    this.#renew();
  }

  /** Ends in good order: what the client sent still arrives. */
  close(reason?: CloseReason): void {
    if (this.#state !== 'open') return;
    if (this.#uploaded === 0) return this.abort(reason);
    this.#tell(reason);
    this.#state = 'lingering';
    this.#linger = setTimeout(() => this.abort(), LINGER_MS).unref();
    // To close a socket with unread bytes resets it, and the kernel then drops what it has not sent.
    this.#target?.resume();
    this.onProgress();
  }

  /** Ends at once. */
  abort(reason?: CloseReason): void {
    if (this.#state === 'gone') return;
    if (this.#state === 'open') this.#tell(reason);
    this.#state = 'gone';
    clearTimeout(this.#linger);
    this.#dialling?.abort();
    this.#target?.destroy();
    this.upload.clear();
    this.#takeSlab()?.recycle();
    this.connection.remove(this);
  }

  pause(): void {
    if (this.#state === 'open') this.#target?.pause();
  }

  resume(): void {
    this.#target?.resume();
  }

  onHeld(change: number): void {
    this.connection.flow.hold(change);
  }

  onProgress(): void {
    this.idleSweeps = 0;
    if (this.#state === 'open') return this.#renew();
    this.#linger?.refresh();
    if (this.upload.held === 0 && !this.#target?.writableEnded) this.#target?.end();
  }

  #connected(target: Duplex): void {
    this.#dialling = undefined;
    if (this.#state === 'gone') return void target.destroy();
    this.#target = target;
    target.allowHalfOpen = true;
    // Before the data listener, which would start the reading.
    if (this.#state === 'open') this.connection.flow.connected(this);
    else target.resume();
    target
      .on('data', (chunk: Buffer) => this.#read(chunk.length, chunk))
      .on('end', () => this.close('voluntary'))
      .on('error', (error) => this.abort(reasonFor(error)))
      .on('close', () => this.abort('network'));
    if (this.#state === 'open' && !this.udp && this.connection.confirmsOpening) {
      // The client takes the number as its new credit, so leave out what it has used.
      const credit = Math.max(0, CREDIT + LEAD - this.#spent);
      this.connection.outbox.send({ type: 'continue', streamId: this.id, credit });
    }
    this.upload.start(target);
  }

  readonly #read = (length: number, data: Uint8Array): boolean => {
    if (this.#state !== 'open') {
      // A response to the upload is waited out; a download that was cancelled is not.
      this.#discarded += length;
      if (this.#discarded > DISCARD_BYTES + 2 * this.#uploaded) this.#cutOff();
      return true;
    }
    this.idleSweeps = 0;
    const { outbox, flow } = this.connection;
    const slab = this.#takeSlab();
    if (slab && length >= LARGE_READ) {
      outbox.sendSlab(this.id, slab, length);
    } else {
      outbox.sendData(this.id, data as Buffer, length);
      slab?.recycle();
    }
    if (!flow.hasRoom) dropFreeSlabs();
    else if (length >= LARGE_READ && (slab || data === scratch)) {
      this.#slab = borrowSlab();
      if (this.#slab) flow.reserve(this.#slab.whole.length);
    }
    flow.downloaded(this, length);
    return true;
  };

  #cutOff(): void {
    if (this.#target?.writableFinished) this.abort();
    else this.#target?.pause().once('finish', () => this.abort());
  }

  #takeSlab(): Slab | undefined {
    const slab = this.#slab;
    if (!slab) return undefined;
    this.#slab = undefined;
    endLoan();
    this.connection.flow.reserve(-slab.whole.length);
    return slab;
  }

  // A CONTINUE replaces the client's credit. To grant more than was spent would let a backlog grow without end.
  #renew(): void {
    if (this.#spent < CREDIT || this.udp || !this.#target || this.#state !== 'open') return;
    if (this.upload.held > RENEW_BELOW_BYTES || this.upload.packets > LEAD) return;
    this.#spent = Math.min(this.#spent - CREDIT, CREDIT - 1);
    this.connection.outbox.send({ type: 'continue', streamId: this.id, credit: CREDIT });
  }

  #tell(reason: CloseReason | undefined): void {
    this.connection.forget(this);
    if (reason)
      this.connection.outbox.send({ type: 'close', streamId: this.id, reason: CLOSE_REASONS[reason].code });
  }
}
