// `WebSocketStream` over the page's `WebSocket`, where the browser has one of its own.
import { defineGlobal, type Global } from './hook.js';

interface Closing {
  closeCode?: number;
  reason?: string;
}

export function installWebSocketStream(global: Global): void {
  if (!('WebSocketStream' in global)) return;
  const { WebSocket } = global;
  const failure = (): Error => new DOMException('The WebSocket connection failed.', 'WebSocketError');

  class WebSocketStream {
    readonly url: string;
    readonly opened: Promise<object>;
    readonly closed: Promise<Closing>;
    readonly #socket: WebSocket;

    constructor(url: string, { protocols, signal }: { protocols?: string[]; signal?: AbortSignal } = {}) {
      const socket = (this.#socket = Object.assign(new WebSocket(url, protocols), {
        binaryType: 'arraybuffer',
      }));
      const [opened, closed] = [Promise.withResolvers<object>(), Promise.withResolvers<Closing>()];
      [this.url, this.opened, this.closed] = [socket.url, opened.promise, closed.promise];
      for (const { promise } of [opened, closed]) promise.catch(() => {});
      const close = (): void => socket.close();
      const readable = new ReadableStream({
        start(sink) {
          // Chromium gives an ArrayBuffer, where the draft has a Uint8Array.
          socket.onmessage = ({ data }) => sink.enqueue(data);
          closed.promise.then(() => sink.close()).catch((error) => sink.error(error));
        },
        cancel: () => ((socket.onmessage = null), close()),
      });
      const writable = new WritableStream({ write: (data) => socket.send(data), close, abort: close });
      socket.onopen = () => {
        signal?.removeEventListener('abort', close);
        opened.resolve({ readable, writable, protocol: socket.protocol, extensions: socket.extensions });
      };
      socket.onclose = ({ wasClean, code, reason }) => {
        opened.reject(signal?.reason ?? failure());
        if (wasClean) closed.resolve({ closeCode: code, reason });
        else closed.reject(signal?.reason ?? failure());
      };
      if (signal?.aborted) close();
      else signal?.addEventListener('abort', close);
    }

    close({ closeCode, reason }: Closing = {}): void {
      this.#socket.close(closeCode ?? (reason ? 1000 : undefined), reason);
    }
  }
  defineGlobal(
    'WebSocketStream',
    Object.defineProperty(WebSocketStream, 'name', { value: 'WebSocketStream' }),
    global,
  );
}
