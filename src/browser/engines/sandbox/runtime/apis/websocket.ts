import { mustResolve, nextId, on, send } from '../context.js';
import { imitate } from '../hook.js';
import { fire } from '../natives.js';

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3] as const;
const sockets = new Map<number, ProxiedSocket>();

class ProxiedSocket extends EventTarget {
  readonly url: string;
  readyState: number = CONNECTING;
  protocol = '';
  extensions = '';
  bufferedAmount = 0;
  binaryType: BinaryType = 'blob';
  readonly #id = nextId();
  /** A Blob takes time to read, and what is sent after it must not overtake it. */
  #sending: Promise<unknown> = Promise.resolve();

  constructor(url: string | URL, protocols: string | string[] = []) {
    super();
    const offered = typeof protocols === 'string' ? [protocols] : Array.from(protocols ?? [], String);
    this.url = mustResolve(url).href.replace(/^http/, 'ws');
    if (!/^wss?:[^#]*$/.test(this.url) || offered.some((name) => !/^[\w!#$%&'*+.^`|~-]+$/.test(name))) {
      throw new DOMException(`A WebSocket cannot open '${url}' with these protocols.`, 'SyntaxError');
    }
    sockets.set(this.#id, this);
    send({ type: 'socket', id: this.#id, url: this.url, protocols: offered });
  }

  send(given: unknown): void {
    if (this.readyState === CONNECTING)
      throw new DOMException('Still in CONNECTING state.', 'InvalidStateError');
    if (this.readyState !== OPEN) return;
    let data: string | ArrayBuffer | Promise<ArrayBuffer>;
    if (given instanceof Blob) data = given.arrayBuffer();
    else if (given instanceof ArrayBuffer) data = given.slice(0);
    else if (ArrayBuffer.isView(given))
      data = new Uint8Array(given.buffer, given.byteOffset, given.byteLength).slice().buffer;
    else data = `${given}`;
    this.#sending = this.#sending.then(async () => send({ type: 'send', id: this.#id, data: await data }));
  }

  close(code?: number, reason = ''): void {
    if (code !== undefined && code !== 1000 && !(code >= 3000 && code < 5000)) {
      throw new DOMException('The code must be 1000, or between 3000 and 4999.', 'InvalidAccessError');
    }
    if (new Blob([reason]).size > 123)
      throw new DOMException('The reason is longer than 123 bytes.', 'SyntaxError');
    if (this.readyState >= CLOSING) return;
    const id = this.#id;
    const wasOpen = this.readyState === OPEN;
    this.readyState = CLOSING;
    void this.#sending.then(() => {
      if (wasOpen) return send({ type: 'hang-up', id, code, reason: `${reason}` });
      send({ type: 'abort', id });
      closed(id, 1006, '');
    });
  }
}

function closed(id: number, code: number, reason: string): void {
  const socket = sockets.get(id);
  if (!socket) return;
  sockets.delete(id);
  socket.readyState = CLOSED;
  if (code === 1006) fire(socket, 'error');
  socket.dispatchEvent(new CloseEvent('close', { code, reason, wasClean: code !== 1006 }));
}

export function installWebSocket(): void {
  imitate(
    'WebSocket',
    ProxiedSocket,
    ['CONNECTING', 'OPEN', 'CLOSING', 'CLOSED'],
    ['open', 'message', 'error', 'close'],
  );
  on('opened', ({ id, protocol }) => {
    const socket = sockets.get(id);
    if (socket?.readyState === CONNECTING)
      fire(Object.assign(socket, { readyState: OPEN, protocol }), 'open');
  });
  on('received', ({ id, data }) => {
    const socket = sockets.get(id);
    if (socket?.readyState !== OPEN) return;
    const asBlob = typeof data !== 'string' && socket.binaryType === 'blob';
    socket.dispatchEvent(
      new MessageEvent('message', {
        data: asBlob ? new Blob([data]) : data,
        origin: new URL(socket.url).origin,
      }),
    );
  });
  on('closed', ({ id, code, reason }) => closed(id, code, reason));
}
