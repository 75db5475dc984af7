import { installWebSocket } from '../../../../runtime/websocket.js';
import type { SocketEvents } from '../../../../transports/types.js';
import { here, nextId, on, send } from '../context.js';

export function installSockets(): void {
  const sockets = new Map<number, SocketEvents>();
  installWebSocket(
    globalThis,
    () => here.base(),
    (url, protocols, events) => {
      const id = nextId();
      sockets.set(id, events);
      send({ type: 'socket', id, url: url.href, protocols });
      return {
        send: (data) => send({ type: 'send', id, data }),
        close: (code, reason = '') => send({ type: 'hang-up', id, code, reason }),
      };
    },
  );
  on('opened', ({ id, protocol }) => sockets.get(id)?.open(protocol));
  on('received', ({ id, data }) => sockets.get(id)?.message(data));
  on('closed', ({ id, code, reason }) => {
    sockets.get(id)?.close(code, reason);
    sockets.delete(id);
  });
}
