// Passes one HTTP exchange on, with its headers as they were written.
import { once } from 'node:events';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import { pipeline } from 'node:stream';
import { pairUp, withoutHeaders } from '../../client/headers.js';
import type { HttpClient } from '../../client/http-client.js';
import { lookup } from '../../client/urls.js';

/** What Chromium accepts. */
export const MAX_HEADER_BYTES = 256 * 1024;

export function connectOptions(client: HttpClient, url: URL): https.RequestOptions {
  const { ca, insecure } = client.tlsFor(url);
  return { ca, rejectUnauthorized: !insecure, lookup, maxHeaderSize: MAX_HEADER_BYTES };
}

export class Forwarder {
  readonly #plain = new http.Agent({ keepAlive: true, timeout: 2000 });
  readonly #secure = new https.Agent({ keepAlive: true, timeout: 2000 });

  constructor(private readonly client: HttpClient) {}

  /** `body` is the request's, if it has been read already. */
  async send(
    url: URL,
    request: IncomingMessage,
    response: ServerResponse,
    body?: Buffer,
  ): Promise<IncomingMessage> {
    const isSecure = url.protocol === 'https:';
    const headers = withoutHeaders(pairUp(request.rawHeaders), ['proxy-connection', 'connection']);
    const outgoing = (isSecure ? https : http).request(url, {
      ...connectOptions(this.client, url),
      agent: isSecure ? this.#secure : this.#plain,
      method: request.method,
      headers: [...headers.flat(), 'Connection', 'keep-alive'],
      // Browsers overlook more than Node does.
      insecureHTTPParser: true,
    });
    response.once('close', () => response.writableFinished || outgoing.destroy());
    outgoing.on('error', () => {});
    if (body) outgoing.end(body);
    else request.pipe(outgoing);
    return (await once(outgoing, 'response'))[0] as IncomingMessage;
  }

  close(): void {
    this.#plain.destroy();
    this.#secure.destroy();
  }
}

/** `body` is the response's, if it has been read already. */
export function passBack(incoming: IncomingMessage, response: ServerResponse, body?: Buffer): void {
  const headers = withoutHeaders(pairUp(incoming.rawHeaders), [
    'connection',
    'keep-alive',
    'transfer-encoding',
  ]);
  response.writeHead(incoming.statusCode!, headers.flat());
  if (body) response.end(body);
  else pipeline(incoming, response, () => {});
}
