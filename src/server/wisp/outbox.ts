import { encodePacket, HEADER_BYTES, PacketType, type Packet } from '../../protocol/wisp.js';
import type { Visitor } from '../limits/websockets.js';
import { HEADROOM, type Slab } from './buffers.js';

const BINARY_FRAME = 0x82;
/** What a waiting write costs beside its bytes. */
const WRITE_OVERHEAD = 256;
const BATCH_BYTES = 64 * 1024;
/** Downloads stop well below this. Only a client that asks and asks and never reads gets here. */
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

const frameHeaderBytes = (length: number): number => (length < 126 ? 2 : length < 65_536 ? 4 : 10);

/** Writes a WebSocket frame's header, and returns where its payload starts. */
function writeFrameHeader(into: Buffer, at: number, length: number): number {
  const size = frameHeaderBytes(length);
  into[at] = BINARY_FRAME;
  into[at + 1] = size === 2 ? length : size === 4 ? 126 : 127;
  if (size === 4) into.writeUInt16BE(length, at + 2);
  if (size === 10) into.writeUInt32BE(length, into.writeUInt32BE(0, at + 2));
  return at + size;
}

function writeDataHeaders(into: Buffer, at: number, streamId: number, length: number): number {
  const start = writeFrameHeader(into, at, HEADER_BYTES + length);
  into[start] = PacketType.data;
  return into.writeUInt32LE(streamId, start + 1);
}

/**
 * Sends packets to the client, in order. It frames them itself and writes past `ws`, so that all the small
 * packets of one turn of the event loop cost one system call. Both write only whole frames.
 */
export class Outbox {
  /** The memory that the client's socket has yet to take. */
  waiting = 0;
  #batch: Buffer[] = [];
  #batchBytes = 0;
  #isScheduled = false;

  /** `onSent` is called when bytes that had to wait have left. */
  constructor(
    private readonly visitor: Visitor,
    private readonly onSent: () => void,
  ) {}

  send(packet: Packet): void {
    const bytes = encodePacket(packet);
    const frame = Buffer.allocUnsafe(frameHeaderBytes(bytes.length) + bytes.length);
    frame.set(bytes, writeFrameHeader(frame, 0, bytes.length));
    this.#add(frame);
  }

  /** Sends a copy of the first `length` bytes. */
  sendData(streamId: number, data: Buffer, length: number): void {
    const frame = Buffer.allocUnsafe(frameHeaderBytes(HEADER_BYTES + length) + HEADER_BYTES + length);
    data.copy(frame, writeDataHeaders(frame, 0, streamId, length), 0, length);
    this.#add(frame);
  }

  /** Sends from the slab itself, and recycles it afterwards. */
  sendSlab(streamId: number, slab: Slab, length: number): void {
    const start = HEADROOM - HEADER_BYTES - frameHeaderBytes(HEADER_BYTES + length);
    writeDataHeaders(slab.whole, start, streamId, length);
    this.flush();
    this.#write(slab.whole.subarray(start, HEADROOM + length), slab);
  }

  flush(): void {
    const batch = this.#batch;
    if (batch.length === 0) return;
    const bytes = batch.length === 1 ? batch[0]! : Buffer.concat(batch, this.#batchBytes);
    this.#batch = [];
    this.#batchBytes = 0;
    this.#write(bytes);
  }

  #add(frame: Buffer): void {
    this.#batch.push(frame);
    this.#batchBytes += frame.length;
    if (this.#batchBytes >= BATCH_BYTES) return this.flush();
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#flushLater);
  }

  readonly #flushLater = (): void => {
    this.#isScheduled = false;
    this.flush();
  };

  #write(bytes: Buffer, slab?: Slab): void {
    const { ws, socket, holding } = this.visitor;
    if (socket.writableLength > MAX_BACKLOG_BYTES) ws.terminate();
    if (ws.readyState !== ws.OPEN) return;
    let held = 0;
    socket.write(bytes, () => {
      slab?.recycle();
      if (held === 0) return;
      this.waiting -= held;
      holding.add(-held);
      this.onSent();
    });
    if (socket.writableLength === 0) return;
    held = (slab?.whole ?? bytes).length + WRITE_OVERHEAD;
    this.waiting += held;
    holding.add(held);
  }
}
