// Requests by host name, to servers on loopback. No name is looked up.
import { Agent, request } from 'undici';
import { WebSocket } from 'ws';

/** A label as the isolated engine makes them. */
export const LABEL = '0123456789abcdef0123456789abcdef';

const lookup = (_name, { all }, done) =>
  all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);

/** `ask` gives `{ status, headers, body }`, and `upgrade` the status of a WebSocket's handshake. */
export function loopbackClient(t, ca) {
  const dispatcher = new Agent({ connect: { ca, lookup } });
  t.teardown(() => dispatcher.destroy());
  return {
    async ask(url, headers = {}, { body, method = body ? 'POST' : 'GET' } = {}) {
      const response = await request(url, { dispatcher, headers, method, body });
      return { status: response.statusCode, headers: response.headers, body: await response.body.text() };
    },
    upgrade(url, headers = {}) {
      const socket = new WebSocket(url, { ca, lookup, headers });
      return new Promise((resolve, reject) => {
        socket.on('error', reject).once('open', () => resolve(101));
        socket.once('unexpected-response', (_request, { statusCode }) => resolve(statusCode));
      }).finally(() => socket.terminate());
    },
  };
}
