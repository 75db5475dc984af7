import type { WebSocket } from 'ws';
import { CLOSE_REASONS, decodePacket, encodePacket, ExtensionId, StreamType } from '../protocol/wisp.js';
import { WISP_V2_PROTOCOL, type Extension, type Packet } from '../protocol/wisp.js';
import { connect, dialTcp } from './connect.js';
import { CHECK_PEER, ClientError, nameOf, peerError, type Peer } from './errors.js';
import { waitFor } from './limits.js';
import type { RelayOptions } from './types.js';
import { upgrade } from './upgrade.js';
import { decodeWispClose } from './wisp-errors.js';
import { WispStream, type Link } from './wisp-stream.js';

export interface WispOptions extends RelayOptions {
  /** The version to offer. Left out, it is 2, and then 1 if the relay does not take the offer. */
  version?: 1 | 2;
}

const OUR_EXTENSIONS: number[] = [ExtensionId.motd, ExtensionId.openConfirmation];

/** One WebSocket to a Wisp relay, and the streams on it. */
export class WispConnection {
  version: 1 | 2 = 1;
  /** The packets that a new stream may send before it needs more credit. */
  bufferSize = 0;
  /** The ids of the relay's extensions. */
  extensions: number[] = [];
  motd: string | undefined;
  /** Why the connection ended, once it has. */
  failure: ClientError | undefined;

  private socket!: WebSocket;
  private handshake: { resolve(): void; reject(error: Error): void } | undefined;
  private readonly streams = new Map<number, WispStream>();
  private readonly full = new Set<number>();
  private lastId = 0;

  private readonly link: Link = {
    send: (packet, written) => this.socket.send(encodePacket(packet), written),
    setFull: (id, full) => {
      if (full) this.full.add(id);
      else if (!this.full.delete(id)) return;
      if (this.full.size > 0) this.socket.pause();
      else this.socket.resume();
    },
    forget: (id) => {
      this.streams.delete(id);
      this.link.setFull(id, false);
    },
  };

  private constructor(private readonly peer: Peer) {}

  static async open(url: URL, options: WispOptions = {}): Promise<WispConnection> {
    try {
      return await new WispConnection({ layer: 'relay', url }).start(options);
    } catch (error) {
      // A relay of version 1 need not echo the subprotocol, which fails the WebSocket handshake.
      if (options.version || !(error instanceof ClientError) || error.code !== 'subprotocol') throw error;
      return WispConnection.open(url, { ...options, version: 1 });
    }
  }

  private async start(options: WispOptions): Promise<this> {
    const { peer } = this;
    const greeted = new Promise<void>((resolve, reject) => (this.handshake = { resolve, reject }));
    // If the upgrade fails, its error is the one to report.
    greeted.catch(() => {});
    await upgrade(await connect(dialTcp, peer, options, {}), peer, {
      ...options,
      headers: Object.entries(options.headers ?? {}),
      protocols: options.version === 1 ? [] : [WISP_V2_PROTOCOL],
      listen: (socket) => this.listen(socket),
    });
    await waitFor(
      greeted,
      { peer, what: 'send its first Wisp packet', abandon: () => this.close() },
      options,
    );
    return this;
  }

  private listen(socket: WebSocket): void {
    this.socket = socket;
    socket.on('message', (bytes: Buffer, isBinary) => {
      const packet = isBinary ? decodePacket(bytes) : undefined;
      if (!packet) this.violate('it sent text');
      else if (packet.type === 'malformed')
        this.violate(`it sent a packet that is not valid: ${packet.problem}`);
      else if (this.handshake) this.greet(packet);
      else this.route(packet);
    });
    socket.on('close', (code, reason) => {
      const what = `dropped the connection (WebSocket close ${code}${reason.length ? `, "${reason}"` : ''})`;
      this.end(peerError(this.peer, 'reset', what, CHECK_PEER.relay));
    });
  }

  private greet(packet: Packet): void {
    if (packet.type === 'info' && this.version === 1) {
      this.adopt(packet.extensions);
    } else if (packet.type === 'continue') {
      this.bufferSize = packet.credit;
      this.handshake?.resolve();
      this.handshake = undefined;
    } else if (packet.type === 'close') {
      this.end(decodeWispClose(packet.reason, `${nameOf(this.peer)} refused the handshake`));
    } else {
      this.violate(`it began with ${packet.type.toUpperCase()}`);
    }
  }

  private adopt(offered: Extension[]): void {
    this.version = 2;
    this.extensions = offered.map(({ id }) => id);
    const motd = offered.find(({ id }) => id === ExtensionId.motd);
    this.motd = motd && Buffer.from(motd.payload).toString();
    const extensions = OUR_EXTENSIONS.filter((id) => this.extensions.includes(id)).map((id) => ({
      id,
      payload: new Uint8Array(),
    }));
    this.link.send({ type: 'info', streamId: 0, major: 2, minor: 0, extensions });
  }

  private route(packet: Packet): void {
    if (packet.type === 'close' && packet.streamId === 0) {
      return this.end(decodeWispClose(packet.reason, `${nameOf(this.peer)} ended the connection`));
    }
    // A packet may still be on its way to a stream that we have closed.
    const stream = this.streams.get(packet.streamId);
    if (!stream) return;
    if (packet.type === 'data') stream.receive(packet.payload);
    else if (packet.type === 'continue') stream.grant(packet.credit);
    else if (packet.type !== 'close') this.violate(`it sent ${packet.type.toUpperCase()} on a stream`);
    else if (packet.reason === CLOSE_REASONS.voluntary.code) stream.finish();
    else stream.finish(decodeWispClose(packet.reason, `The relay closed the stream to ${stream.target}`));
  }

  private violate(how: string): void {
    this.end(peerError(this.peer, 'protocol', `does not speak Wisp: ${how}`, CHECK_PEER.relay));
  }

  private end(failure: ClientError): void {
    this.failure ??= failure;
    this.handshake?.reject(this.failure);
    for (const stream of this.streams.values()) stream.finish(this.failure);
    this.socket.terminate();
  }

  /** Whether a new stream emits `confirmed` as soon as the relay has connected it. */
  get confirmsStreams(): boolean {
    return this.extensions.includes(ExtensionId.openConfirmation);
  }

  /** It can be written to at once. If the relay cannot connect it, it fails with a ClientError. */
  openStream(host: string, port: number): WispStream {
    if (this.failure) throw this.failure;
    const streamId = ++this.lastId;
    const target = `${host.includes(':') ? `[${host}]` : host}:${port}`;
    const stream = new WispStream(this.link, streamId, this.bufferSize, target);
    this.streams.set(streamId, stream);
    this.link.send({ type: 'connect', streamId, streamType: StreamType.tcp, host, port });
    return stream;
  }

  close(): void {
    // Sent for the relay's log. We do not wait for its reply, which may never come.
    this.socket.close(1000);
    this.end(peerError(this.peer, 'aborted', 'was left before the exchange had ended', ''));
  }
}
