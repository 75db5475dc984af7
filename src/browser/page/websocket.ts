// Takes the place of the engines' WebSocket, which needs a SharedWorker, sends no cookies and has no `protocol`.
import { joinBytes } from '../transports/bytes.js';
import { isSignal, pack, unpacker, type Item } from './socket-wire.js';
import type { HookedRealm } from './types.js';

export type Control = (verb: string, body: BodyInit) => Promise<Response>;

const STATES = { CONNECTING: 0, OPEN: 1, CLOSING: 2, CLOSED: 3 };
const TOKEN = /^[!#-'*+.\w^`|~-]+$/;

// Taken before the engine hooks them.
const { addEventListener, removeEventListener } = EventTarget.prototype;
const { postMessage } = MessagePort.prototype;

const tasks: (() => void)[] = [];
const { port1, port2 } = new MessageChannel();
port1.onmessage = () => tasks.shift()?.();

/** Unlike a timer, this is not slowed in a background tab. */
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    tasks.push(resolve);
    postMessage.call(port2, null);
  });
}

export function installWebSocket({ global, url: pageUrl }: HookedRealm, control: Control): void {
  const refuse = (message: string, name: string): never => {
    throw new global.DOMException(message, name);
  };

  class WebSocket extends global.EventTarget {
    binaryType: BinaryType = 'blob';
    readonly #id = crypto.randomUUID();
    readonly #url: URL;
    #state = STATES.CONNECTING;
    #protocol = '';
    #buffered = 0;
    #outbox: (Item | Promise<Item>)[] = [];
    #sending: Promise<unknown>;
    /** `onmessage` and the like. */
    readonly #handlers = new Map<string, unknown>();

    constructor(address: string | URL, protocols: string | string[] = []) {
      super();
      const url = URL.canParse(address, pageUrl())
        ? new URL(new URL(address, pageUrl()).href.replace(/^http/, 'ws'))
        : undefined;
      this.#url =
        url && /^wss?:$/.test(url.protocol) && !url.hash
          ? url
          : refuse(`The URL '${address}' is invalid.`, 'SyntaxError');
      const offered =
        typeof protocols === 'object' && protocols ? Array.from(protocols, String) : [String(protocols)];
      if (!offered.every((name) => TOKEN.test(name))) refuse('A subprotocol is invalid.', 'SyntaxError');
      const wanted = { id: this.#id, url: this.#url.href, protocols: offered, origin: pageUrl().origin };
      const opening = control('connect', JSON.stringify(wanted));
      this.#sending = opening.catch(() => {});
      const lost = (): void => this.#receive({ type: 'close', code: 1006 });
      opening.then((response) => this.#listen(response)).then(lost, lost);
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

    send(data: unknown): void {
      if (this.#state === STATES.CONNECTING) refuse('Still in CONNECTING state.', 'InvalidStateError');
      if (this.#state !== STATES.OPEN) return;
      const kind = Object.prototype.toString.call(data);
      if (/ (Blob|File)\]$/.test(kind)) return this.#post((data as Blob).arrayBuffer(), (data as Blob).size);
      if (!ArrayBuffer.isView(data) && !kind.endsWith('ArrayBuffer]'))
        return this.#post(String(data), String(data).length);
      const bytes = ArrayBuffer.isView(data)
        ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
        : new Uint8Array(data as ArrayBuffer);
      this.#post(bytes.slice().buffer, bytes.length);
    }

    close(code?: number, reason?: string): void {
      if (code !== undefined && code !== 1000 && !(code >= 3000 && code <= 4999)) {
        refuse('The close code must be 1000, or from 3000 to 4999.', 'InvalidAccessError');
      }
      if (this.#state > STATES.OPEN) return;
      this.#state = STATES.CLOSING;
      this.#post({ type: 'close', code: code ?? (reason ? 1000 : undefined), reason });
    }

    /** One POST at a time keeps the order; what gathers meanwhile goes in the next. */
    #post(item: Item | Promise<Item>, size = 0): void {
      this.#buffered += size;
      if (this.#outbox.push(item) > 1) return;
      this.#sending = this.#sending.then(async () => {
        const [items, sent] = [this.#outbox.splice(0), this.#buffered];
        await control(`send/${this.#id}`, joinBytes((await Promise.all(items)).map(pack))).catch(() => {});
        this.#buffered -= sent;
      });
    }

    async #listen(response: Response): Promise<void> {
      const reader = response.body!.getReader();
      const items: Item[] = [];
      const take = unpacker((item) => items.push(item));
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        take(next.value);
        for (const item of items.splice(0)) {
          this.#receive(item);
          // Each event is a task, so that code which awaits one is ready for the next.
          await nextTask();
        }
      }
    }

    #receive(item: Item): void {
      if (this.#state === STATES.CLOSED) return;
      if (!isSignal(item)) {
        if (this.#state !== STATES.OPEN) return;
        const data =
          typeof item === 'string'
            ? item
            : this.binaryType === 'blob'
              ? new global.Blob([item])
              : new global.Uint8Array(new Uint8Array(item)).buffer;
        this.dispatchEvent(new global.MessageEvent('message', { data, origin: this.#url.origin }));
      } else if (item.type === 'tick') {
        this.#post(item);
      } else if (item.type === 'close') {
        const { code = 1005, reason = '' } = item;
        this.#state = STATES.CLOSED;
        if (code === 1006) this.dispatchEvent(new global.Event('error'));
        this.dispatchEvent(new global.CloseEvent('close', { code, reason, wasClean: code !== 1006 }));
      } else if (this.#state === STATES.CONNECTING) {
        this.#state = STATES.OPEN;
        this.#protocol = item.protocol;
        this.dispatchEvent(new global.Event('open'));
      }
    }

    static {
      for (const holder of [this, this.prototype]) Object.assign(holder, STATES);
      Object.defineProperty(this, 'name', { value: 'WebSocket' });
      Object.defineProperty(this.prototype, Symbol.toStringTag, { value: 'WebSocket' });
      for (const type of ['open', 'message', 'error', 'close']) {
        Object.defineProperty(this.prototype, `on${type}`, {
          configurable: true,
          enumerable: true,
          get(this: WebSocket) {
            return this.#handlers.get(type) ?? null;
          },
          set(this: WebSocket, handler: unknown) {
            if (!this.#handlers.has(type)) {
              addEventListener.call(this, type, (event) =>
                (this.#handlers.get(type) as EventListener | null)?.call(this, event),
              );
            }
            this.#handlers.set(type, typeof handler === 'function' ? handler : null);
          },
        });
      }
      // The engines wrap the listeners of `message` events as if they came from postMessage.
      Object.assign(this.prototype, { addEventListener, removeEventListener });
    }
  }

  Object.defineProperty(global, 'WebSocket', { value: WebSocket, writable: true, configurable: true });
  // It would go around us. Sites test for it, since only one browser has it.
  Reflect.deleteProperty(global, 'WebSocketStream');
}
