import { Duplex } from 'node:stream';
import { CLOSE_REASONS, HEADER_BYTES, type Packet } from '../protocol/wisp.js';
import { failAfterData } from './streams.js';

const MAX_PAYLOAD = 64 * 1024 - HEADER_BYTES;
const READ_BUFFER = 1024 * 1024;

/** What a stream needs of its connection. */
export interface Link {
  send(packet: Packet, written?: () => void): void;
  /** Wisp has no credit for downloads, so a full stream stops the whole WebSocket. */
  setFull(streamId: number, full: boolean): void;
  forget(streamId: number): void;
}

/** One TCP connection that a Wisp relay holds for us. It emits `confirmed` at each sign that the relay made it. */
export class WispStream extends Duplex {
  private open = true;
  private unsent: { bytes: Buffer; done: () => void } | undefined;

  constructor(
    private readonly link: Link,
    private readonly streamId: number,
    private credit: number,
    /** Such as `example.com:443`. */
    readonly target: string,
  ) {
    super({ readableHighWaterMark: READ_BUFFER, allowHalfOpen: false });
  }

  receive(payload: Uint8Array): void {
    this.emit('confirmed');
    // The reader may close the stream during the push, and nobody would then resume the WebSocket.
    if (!this.push(payload) && this.open) this.link.setFull(this.streamId, true);
  }

  grant(credit: number): void {
    this.credit = credit;
    this.emit('confirmed');
    this.flush();
  }

  /** The relay ended the stream. What it sent before is still read first. */
  finish(error?: Error): void {
    if (!this.open) return;
    this.open = false;
    this.link.forget(this.streamId);
    this.flush();
    if (error) return failAfterData(this, error);
    this.push(null);
    this.emit('confirmed');
  }

  private flush(): void {
    while (this.unsent && (this.credit > 0 || !this.open)) {
      const { bytes, done } = this.unsent;
      const last = bytes.length <= MAX_PAYLOAD || !this.open;
      this.unsent = last ? undefined : { bytes: bytes.subarray(MAX_PAYLOAD), done };
      // As with TCP, a site may answer and close before it has read all: the response is what counts.
      if (!this.open || bytes.length === 0) return done();
      this.credit--;
      const payload = bytes.subarray(0, MAX_PAYLOAD);
      this.link.send({ type: 'data', streamId: this.streamId, payload }, last ? done : undefined);
    }
  }

  private hangUp(): void {
    if (this.open)
      this.link.send({ type: 'close', streamId: this.streamId, reason: CLOSE_REASONS.voluntary.code });
    this.finish();
  }

  override _read(): void {
    this.link.setFull(this.streamId, false);
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    const bytes = chunks.length === 1 ? chunks[0]!.chunk : Buffer.concat(chunks.map(({ chunk }) => chunk));
    this.unsent = { bytes, done: () => done() };
    this.flush();
  }

  /** Wisp cannot close one direction alone. */
  override _final(done: () => void): void {
    this.hangUp();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.hangUp();
    done(error);
  }
}
