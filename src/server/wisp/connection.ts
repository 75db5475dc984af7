import type { Duplex } from 'node:stream';
import {
  CLOSE_REASONS,
  decodePacket,
  HEADER_BYTES,
  PacketType,
  StreamType,
  type CloseReason,
  type Packet,
} from '../../protocol/wisp.js';
import type { Context } from '../context.js';
import type { Target } from '../egress/index.js';
import type { Visitor } from '../limits/websockets.js';
import { Flow } from './flow.js';
import { Outbox } from './outbox.js';
import { CREDIT, Stream } from './stream.js';

export type Dial = (target: Target) => Promise<Duplex>;

const SWEEPS_PER_IDLE_TIME = 4;

/** A Wisp connection after its handshake. */
export class Connection {
  readonly outbox: Outbox;
  readonly flow: Flow;
  /** The streams that the client knows of, by id. */
  readonly #open = new Map<number, Stream>();
  /** Those and the lingering ones. */
  readonly #all = new Set<Stream>();

  constructor(
    private readonly visitor: Visitor,
    private readonly context: Context,
    private readonly dial: Dial,
    readonly confirmsOpening = false,
  ) {
    this.outbox = new Outbox(visitor, () => this.flow.resumeDownloads());
    this.flow = new Flow(visitor, this.outbox, this.#all, context.gate.limits, context.stats.relays.wisp);
    const sweeper = setInterval(
      () => this.#sweep(),
      (context.config.limits.idleSeconds * 1000) / SWEEPS_PER_IDLE_TIME,
    );
    visitor.ws.on('message', this.#receive);
    visitor.ws.once('close', () => {
      clearInterval(sweeper);
      for (const stream of this.#open.values()) stream.close();
    });
    this.outbox.send({ type: 'continue', streamId: 0, credit: CREDIT });
    this.outbox.flush();
  }

  /** The client may use the stream's id again. */
  forget(stream: Stream): void {
    this.#open.delete(stream.id);
    this.flow.forget(stream);
  }

  /** The stream holds nothing any more. */
  remove(stream: Stream): void {
    this.#all.delete(stream);
    this.flow.forget(stream);
    this.visitor.client.closeStream();
    this.context.stats.relays.wisp.streams--;
  }

  overrun(stream: Stream): void {
    this.context.stats.refused('wisp.credit');
    stream.abort('throttled');
  }

  readonly #receive = (bytes: Buffer, isBinary: boolean): void => {
    if (!isBinary) return this.#fail(1003, 'Wisp packets are binary.');
    if (bytes.length < HEADER_BYTES) return this.#fail(1002, 'A Wisp packet has at least five bytes.');
    const streamId = bytes.readUInt32LE(1);
    if (bytes[0] === PacketType.data) {
      this.flow.uploaded(bytes.length - HEADER_BYTES);
      // The client may not have heard yet that the stream is closed.
      return this.#open.get(streamId)?.receive(bytes.subarray(HEADER_BYTES));
    }
    if (bytes[0] === PacketType.close) return this.#open.get(streamId)?.close();
    // Other types mean nothing from a client, or belong to an extension that we did not offer.
    if (bytes[0] !== PacketType.connect) return;
    const packet = decodePacket(bytes);
    const taken = this.#open.get(streamId);
    if (taken) return taken.abort('invalid');
    const reason = packet.type === 'connect' ? this.#connect(packet) : 'invalid';
    if (reason) this.outbox.send({ type: 'close', streamId, reason: CLOSE_REASONS[reason].code });
  };

  #connect({ streamId, streamType, host, port }: Packet & { type: 'connect' }): CloseReason | undefined {
    const { client } = this.visitor;
    const { limits } = this.context.gate;
    if (streamId === 0 || (streamType !== StreamType.tcp && streamType !== StreamType.udp)) return 'invalid';
    const isFull = this.#all.size >= limits.settings.streamsPerConnection;
    if (isFull ? limits.reached('streamsPerConnection') : (client.dial() ?? client.openStream()))
      return 'throttled';
    const counts = this.context.stats.relays.wisp;
    counts.streams++;
    counts.streamsTotal++;
    const stream = new Stream(this, streamId, streamType === StreamType.udp);
    this.#open.set(streamId, stream);
    this.#all.add(stream);
    stream.open(host, port, this.dial);
    return undefined;
  }

  #sweep(): void {
    for (const stream of this.#open.values()) {
      if (!this.flow.isPaused(stream) && ++stream.idleSweeps > SWEEPS_PER_IDLE_TIME) stream.abort('idle');
    }
  }

  #fail(status: number, why: string): void {
    this.outbox.flush();
    this.visitor.ws.off('message', this.#receive).close(status, why);
    for (const stream of this.#open.values()) stream.close();
  }
}
