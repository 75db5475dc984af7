// WebSockets, "Establish a WebSocket connection": the handshake is a fetch, with its cookies and logins.
import type { Client } from '../../web/request.js';
import { asHttp } from '../../web/url.js';
import type { Carrier, Socket, SocketEvents } from '../transports/types.js';
import { proxiedFetch, type ProxiedRequest, type Route } from './fetch.js';

export interface SocketRequest {
  /** A ws: or wss: URL. */
  url: URL;
  protocols: string[];
  client: Client;
}

/** `events.open` comes once the cookies of the handshake are stored, and no other event before it. */
export function proxiedSocket(
  { url, protocols, client }: SocketRequest,
  carrier: Pick<Carrier, 'connect'>,
  events: SocketEvents,
  source?: unknown,
): Socket {
  const closed = new AbortController();
  let socket: Socket | undefined;
  let protocol = '';
  const send: Route['send'] = ({ url: to, headers }) =>
    new Promise((resolve, reject) => {
      closed.signal.throwIfAborted();
      socket = carrier.connect(new URL(to.href.replace(/^http/, 'ws')), protocols, headers, {
        open(chosen, setCookies = []) {
          protocol = chosen;
          resolve({ status: 101, statusText: '', headers: { 'set-cookie': setCookies }, body: null });
        },
        message: (data) => void opened.then((isOpen) => isOpen && events.message(data)),
        close(code, reason) {
          reject(new Error('The handshake failed.'));
          void opened.then((isOpen) => isOpen && events.close(code, reason));
        },
      });
    });
  const handshake: ProxiedRequest = {
    url: asHttp(url),
    method: 'GET',
    headers: { pragma: 'no-cache', 'cache-control': 'no-cache' },
    client,
    mode: 'websocket',
    destination: '',
    credentials: 'include',
    redirect: 'error',
  };
  const opened: Promise<boolean> = proxiedFetch(handshake, { send, source }).then(
    () => (events.open(protocol), true),
    () => (events.close(1006, ''), false),
  );
  return {
    send: (data) => socket?.send(data),
    close: (code, reason) => (socket ? socket.close(code, reason) : closed.abort()),
  };
}
