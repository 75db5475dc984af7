// The page's `WebSocket`, over whatever way an engine has to reach the network.
import type { SocketEvents } from '../transports/types.js';
import { imitate, type Global } from './hook.js';
import { installWebSocketStream } from './websocket-stream.js';

export interface Connection {
  /** The data counts in `bufferedAmount` until a returned promise settles. */
  send(data: string | ArrayBuffer): unknown;
  /** May come before `open`, and then gives up the attempt. */
  close(code?: number, reason?: string): void;
}

/** Must report each event in a task of its own, so that code which awaits one is ready for the next. */
export type Connect = (url: URL, protocols: string[], events: SocketEvents) => Connection;

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3];
const ABNORMAL = 1006;
const TOKEN = /^[!#-'*+.\w^`|~-]+$/;

// Taken before an engine hooks them: some treat every `message` event as one from postMessage.
const { addEventListener, removeEventListener, dispatchEvent } = EventTarget.prototype;
const encoder = new TextEncoder();

/** A copy of the data as it is now, and its size in bytes. It may come from any realm. */
function payloadOf(data: unknown): [string | ArrayBuffer | Promise<ArrayBuffer>, number] {
  const kind = Object.prototype.toString.call(data);
  if (/ (Blob|File)\]$/.test(kind)) return [(data as Blob).arrayBuffer(), (data as Blob).size];
  if (!ArrayBuffer.isView(data) && !kind.endsWith('ArrayBuffer]')) {
    const text = `${data}`.toWellFormed();
    return [text, encoder.encode(text).length];
  }
  const bytes = ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data as ArrayBuffer);
  return [bytes.slice().buffer, bytes.length];
}

/** `base` gives the URL, as the site knows it, that a relative one resolves against. */
export function installWebSocket(global: Global, base: () => string | URL, connect: Connect): void {
  const refuse = (message: string, name = 'SyntaxError'): never => {
    throw new global.DOMException(message, name);
  };

  function parseUrl(text: string): URL {
    const href = URL.canParse(text, base()) ? new URL(text, base()).href.replace(/^http/, 'ws') : '';
    return /^wss?:[^#]*$/.test(href) ? new URL(href) : refuse(`The URL '${text}' is invalid.`);
  }

  class WebSocket extends global.EventTarget {
    readonly #url: URL;
    readonly #connection: Connection;
    #state = CONNECTING;
    #protocol = '';
    #binaryType: BinaryType = 'blob';
    #buffered = 0;
    /** A Blob takes time to read, and what follows it must not overtake it. */
    #reading: Promise<unknown> | undefined;

    constructor(url: string | URL, protocols: string | string[] = []) {
      super();
      if (arguments.length === 0) throw new global.TypeError('A WebSocket needs a URL.');
      this.#url = parseUrl(`${url}`);
      const offered =
        typeof protocols === 'object' && protocols ? Array.from(protocols, String) : [`${protocols}`];
      if (!offered.every((name, at) => TOKEN.test(name) && offered.indexOf(name) === at))
        refuse('A subprotocol is invalid or repeated.');
      this.#connection = connect(new URL(this.#url), offered, {
        open: (protocol) => this.#opened(protocol),
        message: (data) => this.#received(data),
        close: (code, reason) => this.#closed(code, reason),
      });
    }

    get url(): string {
      return this.#url.href;
    }
    get readyState(): number {
      return this.#state;
    }
    get protocol(): string {
      return this.#protocol;
    }
    get extensions(): string {
      return '';
    }
    get bufferedAmount(): number {
      return this.#buffered;
    }
    get binaryType(): BinaryType {
      return this.#binaryType;
    }
    set binaryType(type: BinaryType) {
      if (type === 'blob' || type === 'arraybuffer') this.#binaryType = type;
    }

    send(data: unknown): void {
      if (this.#state === CONNECTING) refuse('Still in CONNECTING state.', 'InvalidStateError');
      const [payload, size] = payloadOf(data);
      this.#buffered += size;
      if (this.#state !== OPEN) return;
      const sent = (): void => void (this.#buffered -= size);
      this.#inTurn(payload, (ready) => Promise.resolve(this.#connection.send(ready)).then(sent, sent));
    }

    close(code?: number, reason?: string): void {
      if (code !== undefined) code = Math.round(code);
      if (code !== undefined && code !== 1000 && !(code >= 3000 && code <= 4999))
        refuse('The close code must be 1000, or from 3000 to 4999.', 'InvalidAccessError');
      const text = reason === undefined ? '' : `${reason}`;
      if (encoder.encode(text).length > 123) refuse('The close reason is longer than 123 bytes.');
      if (this.#state > OPEN) return;
      if (this.#state === CONNECTING) setTimeout(() => this.#closed(ABNORMAL, ''));
      this.#state = CLOSING;
      this.#inTurn(text, () => this.#connection.close(code ?? (text ? 1000 : undefined), text));
    }

    #inTurn(payload: ReturnType<typeof payloadOf>[0], use: (ready: string | ArrayBuffer) => unknown): void {
      if (!this.#reading && (typeof payload === 'string' || !('then' in payload))) return void use(payload);
      const reading: Promise<unknown> = Promise.all([payload, this.#reading])
        .then(
          ([ready]) => void use(ready),
          () => (this.#connection.close(), this.#closed(ABNORMAL, '')),
        )
        .then(() => this.#reading === reading && (this.#reading = undefined));
      this.#reading = reading;
    }

    #opened(protocol: string): void {
      if (this.#state !== CONNECTING) return;
      this.#state = OPEN;
      this.#protocol = protocol;
      dispatchEvent.call(this, new global.Event('open'));
    }

    #received(payload: string | ArrayBuffer): void {
      if (this.#state !== OPEN) return;
      let data: unknown = payload;
      if (typeof payload !== 'string') {
        if (this.#binaryType === 'blob') data = new global.Blob([payload]);
        // `instanceof ArrayBuffer` has to hold in the page's realm.
        else if (!(payload instanceof global.ArrayBuffer))
          data = new global.Uint8Array(new Uint8Array(payload)).buffer;
      }
      dispatchEvent.call(this, new global.MessageEvent('message', { data, origin: this.#url.origin }));
    }

    #closed(code: number, reason: string): void {
      if (this.#state === CLOSED) return;
      this.#state = CLOSED;
      if (code === ABNORMAL) dispatchEvent.call(this, new global.Event('error'));
      dispatchEvent.call(this, new global.CloseEvent('close', { code, reason, wasClean: code !== ABNORMAL }));
    }
  }

  imitate(
    'WebSocket',
    WebSocket,
    ['CONNECTING', 'OPEN', 'CLOSING', 'CLOSED'],
    ['open', 'message', 'error', 'close'],
    global,
  );
  if (global.EventTarget.prototype.addEventListener !== addEventListener)
    Object.assign(WebSocket.prototype, { addEventListener, removeEventListener });
  // It would go around the proxy. Sites test for it, since only one browser has it.
  installWebSocketStream(global);
}
