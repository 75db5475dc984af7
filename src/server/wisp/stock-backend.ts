// wisp-server-node as the carrier of streams. It checks nothing and never holds back, so it sees no visitor:
// our connection stands before it, and hands it well-formed packets and judged addresses, one stream at a time.
import { EventEmitter } from 'node:events';
import { Socket, type TcpNetConnectOpts } from 'node:net';
import { Duplex } from 'node:stream';
import { routeRequest } from 'wisp-server-node';
import { WebSocket } from 'ws';
import { decodePacket, encodePacket, StreamType, type Packet } from '../../protocol/wisp.js';
import type { Egress } from '../egress/index.js';
import type { Dial } from './connection.js';

const STREAM_ID = 1;
const OPTIONS = { logLevel: 4, pingInterval: 3600 };

/** The package keeps its socket to itself, and without it nothing could be paused. */
function socketMadeBy(work: () => void): Socket | undefined {
  const { connect } = Socket.prototype;
  const made: Socket[] = [];
  Socket.prototype.connect = function (this: Socket, ...args: Parameters<Socket['connect']>) {
    made.push(this);
    return connect.apply(this, args);
  } as Socket['connect'];
  try {
    work();
  } finally {
    Socket.prototype.connect = connect;
  }
  return made[0];
}

class StockStream extends Duplex {
  readonly socket: Socket;
  /** What the package takes for the client's WebSocket. */
  readonly #line: EventEmitter = Object.setPrototypeOf(new EventEmitter(), WebSocket.prototype);

  constructor({ host = '', port }: TcpNetConnectOpts) {
    super();
    Object.assign(this.#line, {
      send: (bytes: Buffer | ArrayBuffer) => Buffer.isBuffer(bytes) && this.#hear(bytes),
      ping() {},
      close: () => this.destroy(),
    });
    void routeRequest(this.#line as WebSocket, undefined, undefined, OPTIONS);
    const connect = { type: 'connect', streamId: STREAM_ID, streamType: StreamType.tcp, host, port } as const;
    this.socket = socketMadeBy(() => this.#tell(connect))!.setNoDelay();
    this.on('error', () => {});
    this.socket.on('error', (error) => this.destroy(error)).on('end', () => this.push(null));
    this.socket.once('close', () => {
      this.#line.emit('close');
      if (!this.socket.readableEnded) this.destroy();
    });
    this.socket.allowHalfOpen = true;
  }

  override _read(): void {
    this.socket.resume();
  }

  override _write(payload: Buffer, _encoding: string, done: () => void): void {
    this.#tell({ type: 'data', streamId: STREAM_ID, payload });
    if (this.socket.writableNeedDrain) this.socket.once('drain', done);
    else done();
  }

  override _final(done: () => void): void {
    this.socket.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.socket.destroy();
    done(error);
  }

  #tell(packet: Packet): void {
    this.#line.emit('message', encodePacket(packet).buffer);
  }

  /** Only data matters here. The socket itself tells of its end, and credit is ours to give. */
  #hear(bytes: Uint8Array): void {
    const packet = decodePacket(bytes);
    if (packet.type === 'data' && !this.push(packet.payload)) this.socket.pause();
  }
}

export function stockDial(egress: Egress): Dial {
  const streams = new WeakMap<Duplex, StockStream>();
  const connect = (options: TcpNetConnectOpts): Socket => {
    const stream = new StockStream(options);
    streams.set(stream.socket, stream);
    return stream.socket;
  };
  return async (target) => {
    const socket = await egress.dial({ ...target, connect });
    // The probe site and UDP do not go through the package.
    return streams.get(socket) ?? socket;
  };
}
