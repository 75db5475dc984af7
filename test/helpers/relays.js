import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';
import { WebSocket } from 'ws';
import { closeReasonOf, decodePacket, encodePacket } from '../../dist/protocol/wisp.js';
import { listen, serve, until } from './server.js';

export const MIB = 1024 * 1024;

/** Our server with loopback destinations allowed. */
export function serveOpen(t, { policy, ...settings } = {}, options) {
  return serve(t, { policy: { allowPrivate: true, ...policy }, ...settings }, options);
}

/** A TCP server on loopback, and its port. */
export function target(t, onSocket = (socket) => socket.pipe(socket), options = {}) {
  const server = createServer(options, (socket) => onSocket(socket.on('error', () => {})));
  return listen(t, server);
}

/** Waits until a number has been above zero and unchanged for a while, and gives it. */
export async function settled(read) {
  let [last, repeats] = [0, 0];
  await until(() => {
    const value = read();
    [last, repeats] = [value, value === last ? repeats + 1 : 0];
    return value > 0 && repeats >= 12;
  }, 'a number to settle');
  return last;
}

/** Waits until a server holds no connection, stream, socket or byte. */
export function released({ context: { stats, egress, gate } }) {
  const held = () => [
    ...['wisp', 'bare'].flatMap((relay) => [stats.relays[relay].connections, stats.relays[relay].streams]),
    egress.sockets.size,
    gate.limits.connections,
    gate.limits.buffers.used,
  ];
  return until(() => held().every((count) => count === 0)).catch(() => {
    throw new Error(`The server still holds ${held()}`);
  });
}

/** An open WebSocket. If it is refused, the error has the `status` and the `body`. */
export function openSocket(t, url, { protocol, prepare, ...options } = {}) {
  const ws = new WebSocket(url, protocol, options);
  ws.closed = new Promise((resolve) =>
    ws.once('close', (code, reason) => resolve({ code, reason: String(reason) })),
  );
  t.teardown(() => ws.terminate());
  prepare?.(ws);
  return new Promise((resolve, reject) => {
    ws.on('error', reject).once('open', () => resolve(ws));
    ws.once('unexpected-response', async (_request, response) => {
      const body = JSON.parse(Buffer.concat(await response.toArray()));
      reject(Object.assign(new Error(body.id), { status: response.statusCode, body }));
    });
  });
}

class TestStream extends EventEmitter {
  chunks = [];
  bytes = 0;
  /** Set to false to count what arrives without keeping it. */
  keeps = true;
  grants = [];
  /** The name of the reason with which the server closed it. */
  closed = new Promise((resolve) => this.once('close', resolve));

  constructor(client, id) {
    super();
    Object.assign(this, { client, id, credit: client.credit });
  }

  get data() {
    return Buffer.concat(this.chunks);
  }

  /** Sends whatever the credit. */
  push(data) {
    this.credit--;
    return this.client.send({ type: 'data', streamId: this.id, payload: Buffer.from(data) });
  }

  /** Sends when there is credit. */
  async write(data) {
    while (this.credit <= 0 && !this.reason) await once(this, 'change');
    await this.push(data);
  }

  async received(bytes) {
    while (this.bytes < bytes && !this.reason) await once(this, 'change');
    return this.data;
  }

  close() {
    return this.client.send({ type: 'close', streamId: this.id, reason: 2 });
  }

  hear(packet) {
    if (packet.type === 'data') this.bytes += packet.payload.length;
    if (packet.type === 'data' && this.keeps) this.chunks.push(packet.payload);
    if (packet.type === 'continue') this.grants.push((this.credit = packet.credit));
    if (packet.type === 'close') this.emit('close', (this.reason = closeReasonOf(packet.reason)));
    this.emit('change');
  }
}

/** A Wisp client that does just as it is told, once the server's first packet has come. `control` holds stream 0. */
export async function wisp(t, server, { query = '', ...options } = {}) {
  const streams = new Map();
  const client = {
    control: [],
    send: (packet) => new Promise((resolve) => client.ws.send(encodePacket(packet), resolve)),
    open(port, host = '127.0.0.1', { id = streams.size + 1, streamType = 1 } = {}) {
      streams.set(id, new TestStream(client, id));
      client.send({ type: 'connect', streamId: id, streamType, host, port });
      return streams.get(id);
    },
    /** Sends Wisp 2's INFO, and gives the reply. */
    info(extensions = [], major = 2) {
      client.send({ type: 'info', streamId: 0, major, minor: 0, extensions });
      return until(() => client.control[1]);
    },
  };
  const hear = (bytes) => {
    const packet = decodePacket(bytes);
    if (packet.streamId !== 0) return streams.get(packet.streamId)?.hear(packet);
    client.credit ??= packet.credit;
    client.control.push(packet);
  };
  const prepare = (ws) => ws.on('message', hear);
  client.ws = await openSocket(t, `${server.url}wisp/${query}`, { ...options, prepare });
  await until(() => client.control[0]);
  return client;
}

/** Sends a request through Bare. The result has the destination's `remote` status and headers, or the `error`. */
export async function bare(server, url, { send = {}, headers, query = '', ...init } = {}) {
  const response = await fetch(`${server.url}bare/v3/${query}`, {
    duplex: 'half',
    ...init,
    headers: { 'x-bare-url': url, 'x-bare-headers': JSON.stringify(send), ...headers },
  });
  const status = Number(response.headers.get('x-bare-status'));
  if (!status) return { response, error: response.status === 304 ? undefined : await response.json() };
  let json = response.headers.get('x-bare-headers') ?? '';
  for (let part = 0; response.headers.has(`x-bare-headers-${part}`); part++) {
    json += response.headers.get(`x-bare-headers-${part}`).slice(1);
  }
  return { response, remote: { status, headers: JSON.parse(json) } };
}

/** A Bare WebSocket that has sent its `connect`. `messages` holds what came, text as strings. */
export async function bareSocket(t, server, message, { query = '', ...options } = {}) {
  const ws = await openSocket(t, `${server.url}bare/v3/${query}`, options);
  ws.messages = [];
  ws.on('message', (data, isBinary) => ws.messages.push(isBinary ? data : String(data)));
  ws.send(JSON.stringify({ type: 'connect', protocols: [], headers: {}, forwardHeaders: [], ...message }));
  return ws;
}
