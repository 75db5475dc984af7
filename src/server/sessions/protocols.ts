// One request and its answer, on a connection that upstream.ts chose.
import { request as requestHttp1, type IncomingHttpHeaders, type RequestOptions } from 'node:http';
import type { ClientHttp2Session } from 'node:http2';
import type { Duplex, Readable } from 'node:stream';
import { codeOf } from '../../errors.js';
import type { DialOptions } from '../egress/agents.js';
import { portOf } from './addresses.js';
import type { Headers } from './headers.js';

export const MAX_HEADER_BYTES = 256 * 1024;

export interface Outgoing {
  url: URL;
  path: string;
  method: string;
  headers: Headers;
  body?: Readable;
  /** Asks for a WebSocket. */
  upgrade?: boolean;
  signal: AbortSignal;
  /** May throw to refuse a new connection. */
  beforeDial(): void;
}

export interface Answer {
  status: number;
  statusText?: string;
  headers: IncomingHttpHeaders;
  /** After a 101, the socket. */
  body: Readable;
}

/** The site closed a kept connection just as we used it. */
export class StaleConnection extends Error {}

export function sendHttp1(outgoing: Outgoing, route: RequestOptions): Promise<Answer> {
  const { url, path, method, headers, body, upgrade, signal, beforeDial } = outgoing;
  const options: RequestOptions & DialOptions = {
    ...{ host: url.hostname, port: portOf(url.origin), path, method, headers, signal },
    ...{ dialSignal: signal, beforeDial, maxHeaderSize: MAX_HEADER_BYTES },
    ...route,
  };
  return new Promise((resolve, reject) => {
    const request = requestHttp1(options);
    request.on('error', (cause) =>
      reject(
        request.reusedSocket && codeOf(cause) === 'ECONNRESET' ? new StaleConnection('', { cause }) : cause,
      ),
    );
    request.on('close', () => reject(new Error('the connection was closed')));
    request.on('response', (response) => {
      response.on('error', () => {});
      resolve({
        status: response.statusCode!,
        statusText: response.statusMessage,
        headers: response.headers,
        body: response,
      });
    });
    if (upgrade) {
      request.on('upgrade', (response, socket: Duplex, head) => {
        socket.on('error', () => socket.destroy()).unshift(head);
        resolve({ status: 101, headers: response.headers, body: socket });
      });
    }
    if (body && !request.hasHeader('content-length')) request.setHeader('Transfer-Encoding', 'chunked');
    if (body) body.pipe(request);
    else request.end();
  });
}

export function sendHttp2(
  { url, path, method, headers, body, signal }: Outgoing,
  session: ClientHttp2Session,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const broken = new Error('the connection was closed');
    if (session.closed || session.destroyed) throw new StaleConnection('', { cause: broken });
    const fields = Object.entries(headers).filter(([name]) => name.toLowerCase() !== 'host');
    const pseudo = { ':method': method, ':authority': url.host, ':scheme': 'https', ':path': path };
    const stream = session.request(
      { ...pseudo, ...Object.fromEntries(fields) },
      { endStream: !body, signal },
    );
    const fail = (cause: Error): void => reject(signal.aborted ? cause : new StaleConnection('', { cause }));
    stream.on('error', fail).on('close', () => fail(broken));
    stream.on('response', (received) =>
      resolve({ status: received[':status']!, headers: received, body: stream }),
    );
    body?.pipe(stream);
  });
}
