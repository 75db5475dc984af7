// A WebSocket on its way from the browser, whether a page or a worker opened it.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocket, WebSocketServer } from 'ws';
import { groupHeaders, pairUp } from '../../client/headers.js';
import { troubleOf, type Trouble } from '../../client/http-client.js';
import { readRejection } from '../../client/responses.js';
import type { Dial } from '../visit.js';
import { connectOptions } from './forward.js';
import { routerFor } from './route.js';
import type { Passage } from './types.js';
import { WispFilter } from './wisp.js';

/** Codes that tell how a WebSocket ended, and that no frame may carry. */
const UNSENDABLE = [1005, 1006, 1015];

function closeLike(socket: WebSocket, code: number, reason: Buffer): void {
  if (UNSENDABLE.includes(code)) socket.terminate();
  else socket.close(code, reason);
}

export async function carrySocket(
  dial: Dial,
  [request, connection, head]: [IncomingMessage, Duplex, Buffer],
  { http, rules, signal }: Passage,
): Promise<void> {
  const [route, listener] = await Promise.all([routerFor(dial, rules.probe), rules.probe?.standIn?.()]);
  if (signal.aborted) return;
  const headers = pairUp(request.rawHeaders).filter(
    ([name]) => !/^(host|connection|upgrade|sec-websocket-.*)$/i.test(name),
  );
  const relay = new WebSocket(dial.url, request.headers['sec-websocket-protocol']?.split(/\s*,\s*/), {
    ...connectOptions(http, new URL(dial.url)),
    headers: groupHeaders(headers) as Record<string, string>,
    handshakeTimeout: http.timeout,
    perMessageDeflate: false,
  });
  const fail = (trouble: Trouble): void => {
    if (connection.destroyed) return;
    dial.trouble ??= trouble;
    rules.onRelay(dial, true);
  };
  connection.once('close', () => relay.terminate());
  relay.on('error', (error) => {
    fail(troubleOf(error));
    connection.destroy();
  });
  relay.once('unexpected-response', async (_request, incoming) => {
    const { status, body } = await readRejection(incoming.statusCode!, [], incoming);
    const response = { status, body, headers: incoming.headers as Record<string, string> };
    fail({ code: 'handshake', message: `${dial.url} responded ${status}`, response });
    // The browser sends its stored login only when it is asked for one.
    const challenge = incoming.headers['www-authenticate'];
    connection.end(
      `HTTP/1.1 ${status} \r\n${challenge ? `www-authenticate: ${challenge}\r\n` : ''}content-length: 0\r\nconnection: close\r\n\r\n`,
    );
  });
  relay.once('open', () => {
    const server = new WebSocketServer({ noServer: true, handleProtocols: () => relay.protocol || false });
    server.handleUpgrade(request, connection, head, (browser) => {
      const filter = new WispFilter(dial, {
        toBrowser: (bytes) => browser.send(bytes),
        toRelay: (bytes) => relay.send(bytes),
        route,
        listener,
        patience: http.timeout / 4,
      });
      browser.on('error', () => {}).on('close', () => filter.close());
      browser.on('message', (data: Buffer, isBinary) => {
        if (isBinary) filter.fromBrowser(data);
        else relay.send(data, { binary: false });
        rules.onRelay(dial, false);
      });
      relay.on('message', (data: Buffer, isBinary) => {
        if (isBinary) filter.fromRelay(data);
        else browser.send(data, { binary: false });
      });
      relay.on('close', (code, reason) => {
        const message = `It closed the connection (WebSocket close ${code}${reason.length > 0 ? `: ${reason}` : ''}).`;
        fail({ code: 'reset', message });
        closeLike(browser, code, reason);
      });
    });
  });
}
