// The HTTP/1.1 client of Bare and of sessions. Node's own refuses responses that every browser accepts.
import { Readable, type Duplex } from 'node:stream';
import type { Context } from '../../context.js';
import { TlsDialer } from '../tls.js';
import { Exchange, isSecure, originOf, type ResponseHandler } from './exchange.js';
import type { ResponseHead } from '../../../protocol/http-head.js';
import { Pool } from './pool.js';
import type { HttpRequest } from './request.js';

export { BadResponse } from '../../../protocol/http-head.js';
export type { Exchange, HttpRequest, ResponseHandler, ResponseHead };

export interface HttpResponse extends ResponseHead {
  /** After a 101, the socket. Destroying it before its end closes the connection. */
  body: Readable;
}

export class HttpClient {
  readonly tls: TlsDialer;
  readonly #pool: Pool;

  /** `via` is an HTTP proxy that the visitor named. */
  constructor(
    private readonly context: Pick<Context, 'egress' | 'gate'>,
    private readonly via?: URL,
  ) {
    this.tls = new TlsDialer(context.egress);
    this.#pool = new Pool(context.egress);
  }

  /** The cheap way, with no stream and no promise. It throws at once for a header that HTTP does not allow. */
  dispatch(request: HttpRequest, handler: ResponseHandler): Exchange {
    return new Exchange(request, handler, this.#pool, this.#dial, this.context.gate.limits.buffers);
  }

  /** Rejects with a PolicyError, a DialError, a BadResponse, a socket's or TLS's error, or the signal's reason. */
  request(request: HttpRequest & { signal?: AbortSignal }): Promise<HttpResponse> {
    const { signal } = request;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      let body: Readable | undefined;
      const unlisten = (): void => signal?.removeEventListener('abort', abort);
      const fail = (error: unknown): void => {
        unlisten();
        exchange.abort();
        body?.destroy(error as Error);
        reject(error);
      };
      const abort = (): void => fail(signal?.reason);
      const respond = ({ status, statusText, headers, names }: ResponseHead, stream: Readable): void => {
        body = stream.on('error', () => {}).once('close', unlisten);
        resolve({ status, statusText, headers, names, body });
      };
      const exchange = this.dispatch(request, {
        onHead(head) {
          const stream = new Readable({
            read: () => exchange.resume(),
            destroy: (error, done) => (exchange.abort(), done(error)),
          });
          respond(head, stream);
        },
        onData: (bytes) => body!.push(bytes) || exchange.pause(),
        onEnd(bytes) {
          if (bytes.length > 0) body!.push(bytes);
          body!.push(null);
        },
        onUpgrade: respond,
        onError: fail,
      });
      signal?.addEventListener('abort', abort);
    });
  }

  /** Takes an unused connection to the URL's origin, such as one on which the site declined HTTP/2, for the next request. */
  adopt(url: URL, socket: Duplex): void {
    this.#pool.keep(this.#pool.wrap(socket, originOf(url)));
  }

  /** Closes the idle connections. Requests that are under way go on. */
  close(): void {
    this.#pool.close();
  }

  readonly #dial = (url: URL, signal: AbortSignal): Promise<Duplex> => {
    const port = Number(url.port || (isSecure(url) ? 443 : 80));
    const target = { host: url.hostname, port, via: this.via, signal };
    return isSecure(url) ? this.tls.dial(target) : this.context.egress.dial(target);
  };
}
