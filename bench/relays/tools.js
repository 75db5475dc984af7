import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { decodePacket, encodePacket } from '../../dist/protocol/wisp.js';

/** Starts a relay of relay.js. `usage()` gives its CPU seconds, memory and open files. */
export async function startRelay(scope, name) {
  const execArgv = ['--expose-gc', ...process.execArgv];
  const child = fork(new URL('relay.js', import.meta.url), [name], {
    execArgv,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const exited = once(child, 'exit');
  const stderr = text(child.stderr);
  const died = stderr.then((said) => Promise.reject(new Error(`${name} ended.\n${said}`)));
  const reply = async () => (await Promise.race([once(child, 'message'), died]))[0];
  scope.teardown(() => {
    if (child.connected) child.disconnect();
    return exited;
  });
  const port = await reply();
  return { name, port, usage: (collect = false) => child.send({ collect }) && reply() };
}

/** A stream that keeps to its credit, unless told to `push`. It emits `data` with a length, and `close`. */
class WispStream extends EventEmitter {
  #waiting = [];

  constructor(send, id, credit) {
    super();
    Object.assign(this, { send, id, credit });
  }

  push(payload) {
    return new Promise((resolve) => this.send({ type: 'data', streamId: this.id, payload }, resolve));
  }

  write(payload) {
    this.#waiting.push({ type: 'data', streamId: this.id, payload });
    this.grant(this.credit);
  }

  end() {
    this.#waiting.push({ type: 'close', streamId: this.id, reason: 2 });
    this.grant(this.credit);
  }

  grant(credit) {
    for (this.credit = credit; this.credit > 0 && this.#waiting.length > 0; this.credit--) {
      this.send(this.#waiting.shift());
    }
  }
}

function pipeClient(scope, relay) {
  return {
    open(port) {
      const socket = connect({ host: '127.0.0.1', port: relay.port, noDelay: true }).on('error', () => {});
      const stream = Object.assign(new EventEmitter(), {
        write: (data) => socket.write(data),
        end: () => socket.end(),
      });
      socket.write(new Uint8Array(Uint16Array.of(port).buffer));
      socket.on('data', ({ length }) => stream.emit('data', length)).on('close', () => stream.emit('close'));
      scope.teardown(() => socket.destroy());
      return stream;
    },
  };
}

/** A Wisp 1 client, the version that every peer speaks; for the pipe, the same calls on plain sockets. */
export async function connectTo(scope, relay) {
  if (relay.name === 'net pipe') return pipeClient(scope, relay);
  const ws = new WebSocket(`ws://127.0.0.1:${relay.port}/wisp/`).on('error', () => {});
  scope.teardown(() => ws.terminate());
  const { credit } = decodePacket((await once(ws, 'message'))[0]);
  const streams = [undefined];
  const send = (packet, done) => ws.send(encodePacket(packet), done);
  ws.on('message', (bytes) => {
    const packet = decodePacket(bytes);
    const stream = streams[packet.streamId];
    if (packet.type === 'data') stream.emit('data', packet.payload.length);
    if (packet.type === 'continue') stream.grant(packet.credit);
    if (packet.type === 'close') stream.emit('close');
  });
  return {
    ws,
    open(port) {
      const streamId = streams.length;
      send({ type: 'connect', streamId, streamType: 1, host: '127.0.0.1', port });
      return (streams[streamId] = new WispStream(send, streamId, credit));
    },
  };
}

/** Resolves when a stream has brought so many bytes, and fails if it closes first. */
export function receive(stream, total, onBytes) {
  return new Promise((resolve, reject) => {
    let bytes = 0;
    stream.on('data', (length) => {
      bytes += length;
      onBytes?.(bytes);
      if (bytes >= total) resolve();
    });
    stream.on('close', () => reject(new Error(`A stream closed after ${bytes} of ${total} bytes.`)));
  });
}

export const times = (count, make) => Array.from({ length: count }, make);
