// A Wisp 1.2 client. Both TLS cores dial through it, so there is one place that knows the close reasons,
// keeps to the relay's credit, and notices a dead connection.
import { closeReasonOf, CLOSE_REASONS, decodePacket, encodePacket, StreamType } from '../../protocol/wisp.js';
import type { CloseReason, Packet } from '../../protocol/wisp.js';
import { failure } from './failures.js';
import { socketUrl, type Credentials } from './relay.js';
import type { ByteEvents, ByteStream } from './types.js';

const MAX_PAYLOAD = 32 * 1024;
/** A request that waits this long in total silence makes us ask whether the relay is still there. */
const SILENCE_MS = 8000;

interface Stream {
  target: string;
  events: ByteEvents;
  credit: number;
  queue: Packet[];
}

export class WispConnection {
  readonly #lifetime = new AbortController();
  readonly closed: AbortSignal = this.#lifetime.signal;
  readonly #streams = new Map<number, Stream>();
  readonly #refusals = new Map<string, CloseReason | undefined>();
  #nextId = 1;
  #packetsHeard = 0;

  private constructor(
    readonly relay: string,
    readonly credentials: Credentials,
    private readonly socket: WebSocket,
    private readonly window: number,
  ) {
    socket.onmessage = ({ data }) => this.#receive(new Uint8Array(data as ArrayBuffer));
    socket.onclose = () => this.close();
  }

  /** Gives undefined unless the relay greets us in time. */
  static open(
    relay: string,
    credentials: Credentials,
    timeoutMs: number,
  ): Promise<WispConnection | undefined> {
    return new Promise((resolve) => {
      const socket = new WebSocket(socketUrl(relay, credentials));
      const giveUp = (): void => {
        clearTimeout(timer);
        socket.close();
        resolve(undefined);
      };
      const timer = setTimeout(giveUp, timeoutMs);
      socket.binaryType = 'arraybuffer';
      socket.onclose = giveUp;
      socket.onmessage = ({ data }) => {
        const greeting = decodePacket(new Uint8Array(data as ArrayBuffer));
        if (greeting.type !== 'continue') return giveUp();
        clearTimeout(timer);
        resolve(new WispConnection(relay, credentials, socket, greeting.credit));
      };
    });
  }

  dial(host: string, port: number, events: ByteEvents): ByteStream {
    const streamId = this.#nextId++;
    const stream: Stream = { target: `${host} ${port}`, events, credit: this.window, queue: [] };
    if (this.closed.aborted) queueMicrotask(events.close);
    else this.#streams.set(streamId, stream);
    this.#send({ type: 'connect', streamId, streamType: StreamType.tcp, host, port });
    return {
      write: (bytes) => {
        if (!this.#streams.has(streamId)) return;
        for (let at = 0; at < bytes.length; at += MAX_PAYLOAD) {
          stream.queue.push({ type: 'data', streamId, payload: bytes.slice(at, at + MAX_PAYLOAD) });
        }
        this.#flush(stream);
      },
      close: () => {
        if (this.#streams.delete(streamId))
          this.#send({ type: 'close', streamId, reason: CLOSE_REASONS.voluntary.code });
      },
    };
  }

  /** Why the relay closed the latest stream to a host, if it has sent nothing from there since. */
  refusalOf(host: string, port: number): CloseReason | undefined {
    return this.#refusals.get(`${host} ${port}`);
  }

  /**
   * A page sees no pings, and a connection that a sleeping laptop or a new network has cut never closes.
   * So a wait in silence dials port 0, which any living relay refuses at once. Call the result to stop.
   */
  expectReply(): () => void {
    let [heard, asked] = [this.#packetsHeard, false];
    const timer = setInterval(() => {
      if (heard !== this.#packetsHeard || this.socket.bufferedAmount > 0)
        [heard, asked] = [this.#packetsHeard, false];
      else if (asked) this.close();
      else asked = Boolean(this.dial('alive.invalid', 0, { data() {}, close() {} }));
    }, SILENCE_MS);
    return () => clearInterval(timer);
  }

  close(): void {
    if (this.closed.aborted) return;
    this.#lifetime.abort(failure('relay-dropped'));
    this.socket.close();
    const streams = [...this.#streams.values()];
    this.#streams.clear();
    for (const { events } of streams) events.close();
  }

  #send(packet: Packet): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(encodePacket(packet));
  }

  #flush(stream: Stream): void {
    for (const packet of stream.queue.splice(0, stream.credit)) {
      stream.credit--;
      this.#send(packet);
    }
  }

  #receive(bytes: Uint8Array): void {
    this.#packetsHeard++;
    const packet = decodePacket(bytes);
    const stream = this.#streams.get(packet.streamId);
    if (!stream) return;
    if (packet.type === 'data') {
      this.#refusals.delete(stream.target);
      stream.events.data(packet.payload);
    } else if (packet.type === 'continue') {
      stream.credit = packet.credit;
      this.#flush(stream);
    } else if (packet.type === 'close') {
      this.#streams.delete(packet.streamId);
      if (packet.reason === CLOSE_REASONS.voluntary.code) this.#refusals.delete(stream.target);
      else this.#refusals.set(stream.target, closeReasonOf(packet.reason));
      stream.events.close();
    }
  }
}
