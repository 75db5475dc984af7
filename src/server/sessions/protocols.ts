// A request to a destination and its response, and how they go over HTTP/2.
import type { ClientHttp2Session } from 'node:http2';
import type { Readable } from 'node:stream';
import type { RequestHeaders, ResponseHead, ResponseHeaders } from '../../web/headers.js';

export interface Outgoing {
  url: URL;
  path: string;
  method: string;
  headers: RequestHeaders;
  body?: Readable;
  /** Asks for a WebSocket. */
  upgrade?: boolean;
  signal: AbortSignal;
  /** May throw to refuse a new connection. */
  beforeDial(): void;
}

export interface SiteResponse extends ResponseHead {
  statusText?: string;
  /** After a 101, the socket. */
  body: Readable;
}

/** The site closed a kept connection just as we used it. */
export class StaleConnection extends Error {}

export function sendHttp2(
  { url, path, method, headers, body, signal }: Outgoing,
  session: ClientHttp2Session,
): Promise<SiteResponse> {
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
      resolve({ status: received[':status']!, headers: received as ResponseHeaders, body: stream }),
    );
    body?.pipe(stream);
  });
}
