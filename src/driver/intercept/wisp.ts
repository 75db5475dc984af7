// Reads a WebSocket's messages as Wisp, and responds for the streams that the relay is not to have, or refuses.
import { connect, type Socket } from 'node:net';
import { CLOSE_REASONS, decodePacket, encodePacket, StreamType, type Packet } from '../../protocol/wisp.js';
import type { Dial } from '../visit.js';
import type { Routing } from './route.js';

const CREDIT = 128;

interface Stream {
  /** What the browser has sent while it is not known whether the relay gets there. */
  sentBeforeReply?: Uint8Array[];
  timer?: NodeJS.Timeout;
  /** Set once the stream is no longer the relay's; null if it was refused. */
  local?: Socket | null;
}

export interface WispEnds {
  toBrowser(bytes: Uint8Array): void;
  toRelay(bytes: Uint8Array): void;
  route(host: string, port: number): Routing;
  listener: URL | undefined;
  /** Milliseconds for a relay to get there. A firewall may drop the attempt in silence. */
  patience: number;
}

export class WispFilter {
  readonly #streams = new Map<number, Stream>();

  constructor(
    private readonly dial: Dial,
    private readonly ends: WispEnds,
  ) {}

  fromBrowser(bytes: Uint8Array): void {
    const packet = decodePacket(bytes);
    const isConnect =
      packet.type === 'connect' && packet.streamType <= StreamType.udp && /^[\w.:[\]-]+$/.test(packet.host);
    if (isConnect) this.#open(packet.streamId, this.ends.route(packet.host, packet.port));
    const stream = this.#streams.get(packet.streamId);
    if (packet.type === 'close') this.#end(packet.streamId);
    if (packet.type === 'data' && stream) {
      stream.sentBeforeReply?.push(packet.payload);
      stream.local?.write(packet.payload);
      if (stream.local) this.#reply({ type: 'continue', streamId: packet.streamId, credit: CREDIT });
    }
    if (stream?.local === undefined) this.ends.toRelay(bytes);
  }

  fromRelay(bytes: Uint8Array): void {
    const packet = decodePacket(bytes);
    const { dial } = this;
    const isGreeting = packet.streamId === 0 && (packet.type === 'continue' || packet.type === 'info');
    if (isGreeting) Object.assign(dial, { kind: 'wisp', spoke: true, trouble: undefined });
    const stream = this.#streams.get(packet.streamId);
    if (stream?.local !== undefined) return;
    if (stream && packet.type === 'data') {
      dial.carried = true;
      clearTimeout(stream.timer);
      stream.sentBeforeReply = undefined;
    }
    if (packet.type === 'close' && stream?.sentBeforeReply && packet.reason !== CLOSE_REASONS.throttled.code)
      return this.#standIn(packet.streamId, stream);
    if (packet.type === 'close') this.#end(packet.streamId);
    this.ends.toBrowser(bytes);
  }

  close(): void {
    for (const streamId of this.#streams.keys()) this.#end(streamId);
  }

  #open(streamId: number, routing: Routing): void {
    this.#end(streamId);
    const stream: Stream = {};
    this.#streams.set(streamId, stream);
    if (routing === 'refuse') {
      stream.local = null;
      this.#reply({ type: 'close', streamId, reason: CLOSE_REASONS.blocked.code });
    } else if (routing === 'stand-in' || (routing === 'try' && this.dial.stoodIn))
      this.#standIn(streamId, stream);
    else if (routing === 'try') {
      stream.sentBeforeReply = [];
      stream.timer = setTimeout(() => this.dial.spoke && this.#standIn(streamId, stream), this.ends.patience);
    }
  }

  #standIn(streamId: number, stream: Stream): void {
    const { hostname, port } = this.ends.listener!;
    const local = (stream.local = connect({ host: hostname, port: Number(port), noDelay: true }));
    this.dial.stoodIn = true;
    clearTimeout(stream.timer);
    for (const payload of stream.sentBeforeReply ?? []) local.write(payload);
    stream.sentBeforeReply = undefined;
    this.#reply({ type: 'continue', streamId, credit: CREDIT });
    local
      .on('data', (payload: Buffer) => this.#reply({ type: 'data', streamId, payload }))
      .on('error', () => {})
      .on('end', () => this.#reply({ type: 'close', streamId, reason: CLOSE_REASONS.voluntary.code }));
  }

  #reply(packet: Packet): void {
    this.ends.toBrowser(encodePacket(packet));
  }

  #end(streamId: number): void {
    const stream = this.#streams.get(streamId);
    clearTimeout(stream?.timer);
    stream?.local?.destroy();
    this.#streams.delete(streamId);
  }
}
