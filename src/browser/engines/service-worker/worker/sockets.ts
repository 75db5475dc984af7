import type { Client } from '../../../../web/request.js';
import { proxiedSocket } from '../../../network/websocket.js';
import type { CookieSource } from './cookies.js';
import { isSignal, pack, unpacker, type Item } from '../socket-wire.js';
import type { Carrier, Socket } from '../../../transports/types.js';

/** A browser stops a service worker that has had no event for 30 seconds. */
const TICK_MS = 12_000;
/** Ticks with no reply, after which the page is taken to be gone. */
const MAX_SILENT_TICKS = 5;

const sockets = new Map<string, { socket: Socket; silent: number }>();

export interface SocketRequest {
  id: string;
  url: string;
  protocols: string[];
}

export function openSocket(
  carrier: Carrier,
  { id, url, protocols }: SocketRequest,
  client: Client,
  clientId: string,
): Response {
  let timer: ReturnType<typeof setInterval>;
  const forget = (): boolean => {
    clearInterval(timer);
    return sockets.delete(id);
  };
  const abandon = (): void => {
    sockets.get(id)?.socket.close(1000);
    forget();
  };
  const body = new ReadableStream<Uint8Array>({
    start(page) {
      const emit = (item: Item): void => void (sockets.has(id) && page.enqueue(pack(item)));
      const socket = proxiedSocket(
        { url: new URL(url), protocols, client },
        carrier,
        {
          open: (protocol) => emit({ type: 'open', protocol }),
          message: emit,
          close(code, reason) {
            emit({ type: 'close', code, reason });
            if (forget()) page.close();
          },
        },
        { awaited: clientId } satisfies CookieSource,
      );
      const entry = { socket, silent: 0 };
      sockets.set(id, entry);
      timer = setInterval(() => {
        if (++entry.silent <= MAX_SILENT_TICKS) return emit({ type: 'tick' });
        abandon();
        page.close();
      }, TICK_MS);
    },
    cancel: abandon,
  });
  return new Response(body, { headers: { 'content-type': 'application/octet-stream' } });
}

export function writeSocket(id: string, bytes: Uint8Array): void {
  const entry = sockets.get(id);
  if (!entry) return;
  entry.silent = 0;
  unpacker((item) => {
    if (!isSignal(item)) entry.socket.send(item);
    else if (item.type === 'close') entry.socket.close(item.code, item.reason);
  })(bytes);
}
