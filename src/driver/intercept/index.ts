// A forward proxy on loopback, through which a driven profile makes every request. The DevTools protocol
// shows neither what a shared worker does nor any worker's sockets. Here nothing can be missed, and
// nothing leaves that the rules do not allow.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { createSecureContext, TLSSocket } from 'node:tls';
import { unpackUrl } from '../../client/bare.js';
import { pairUp } from '../../client/headers.js';
import { troubleOf, type HttpClient } from '../../client/http-client.js';
import { asWebSocket } from '../../client/urls.js';
import { keep, type Dial, type FileRequest, type Traffic } from '../visit.js';
import { carryBare } from './bare.js';
import { Forwarder, MAX_HEADER_BYTES, passBack } from './forward.js';
import { identity } from './identity.js';
import { carrySocket } from './socket.js';
import type { Passage, RequestKind, Rules } from './types.js';

const TLS_HANDSHAKE = 0x16;

function urlOf({ url = '', headers, socket }: IncomingMessage): URL {
  return new URL(
    url.startsWith('/') ? `${socket instanceof TLSSocket ? 'https' : 'http'}://${headers.host}${url}` : url,
  );
}

/** Browsers name a request's destination only to a secure origin. */
function kindOf({ headers }: IncomingMessage, { pathname }: URL): FileRequest['kind'] {
  const destination = headers['sec-fetch-dest'] ?? '';
  if (headers['upgrade-insecure-requests']) return 'document';
  if (destination.endsWith('worker')) return 'worker';
  if (destination === 'script' || /\.[cm]?js$/.test(pathname)) return 'script';
  return pathname.endsWith('.wasm') ? 'wasm' : 'other';
}

export class Interceptor {
  /** Set when the page has been given the URL. */
  late = false;
  readonly #server = createServer({
    maxHeaderSize: MAX_HEADER_BYTES,
    requestTimeout: 0,
    keepAliveTimeout: 0,
  });
  readonly #sockets = new Set<Duplex>();
  readonly #closing = new AbortController();
  readonly #forwarder: Forwarder;
  readonly #passage: Passage;

  constructor(
    http: HttpClient,
    rules: Rules,
    private readonly traffic: Traffic,
  ) {
    this.#forwarder = new Forwarder(http);
    this.#passage = { http, rules, signal: this.#closing.signal };
    this.#server
      .on('connection', (socket: Socket) => {
        this.#sockets.add(socket);
        socket.on('error', () => {}).once('close', () => this.#sockets.delete(socket));
      })
      .on('connect', (_request, socket: Socket) => this.#tunnel(socket))
      .on('request', (request, response) => this.#request(request, response).catch(() => response.destroy()))
      .on('upgrade', (...upgrade) => this.#upgrade(upgrade).catch(() => upgrade[1].destroy()));
  }

  /** Gives the proxy settings for a profile. Chromium exempts loopback unless told otherwise. */
  async listen(): Promise<{ server: string; bypass: string }> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return {
      server: `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`,
      bypass: '<-loopback>',
    };
  }

  close(): void {
    this.#closing.abort();
    this.#server.close();
    this.#forwarder.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  /** HTTPS and WebSockets come in a tunnel, which ends here. The server's own certificate is checked by Node. */
  #tunnel(socket: Socket): void {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.once('readable', () => {
      const first = socket.read() as Buffer | null;
      if (!first) return void socket.destroy();
      socket.unshift(first);
      const secureContext = first[0] === TLS_HANDSHAKE && createSecureContext(identity());
      this.#server.emit(
        'connection',
        secureContext ? new TLSSocket(socket, { isServer: true, secureContext }) : socket,
      );
    });
  }

  async #admits(url: URL, kind: RequestKind): Promise<boolean> {
    if (await this.#passage.rules.allows(url, kind)) return !this.#closing.signal.aborted;
    keep(this.traffic.stopped, url.href);
    if (kind === 'script' || kind === 'wasm') keep(this.traffic.stoppedScripts, url.href);
    return false;
  }

  #dial(kind: Dial['kind'], url: string, version?: number): Dial {
    const { dials } = this.traffic;
    const fresh = {
      kind,
      url,
      version,
      late: this.late,
      spoke: false,
      destinations: [],
      carried: false,
      stoodIn: false,
    };
    const dial = dials.find((known) => known.url === url) ?? keep<Dial>(dials, fresh);
    this.#passage.rules.onRelay(dial, false);
    return dial;
  }

  async #request(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = urlOf(request);
    const destination = unpackUrl(pairUp(request.rawHeaders));
    const isBare =
      destination !== undefined || /x-bare-/.test(request.headers['access-control-request-headers'] ?? '');
    const kind = kindOf(request, url);
    if (!(await this.#admits(url, isBare ? 'bare' : kind))) {
      // A navigation that gets 204 leaves its page in place, so a page that hides by leaving stays.
      return void (kind === 'document' ? response.writeHead(204).end() : response.destroy());
    }
    if (!isBare) {
      const { files } = this.traffic;
      const file =
        files.find((known) => known.url === url.href) ??
        keep<FileRequest>(files, { url: url.href, kind, referrer: request.headers.referer, late: this.late });
      const incoming = await this.#forwarder.send(url, request, response);
      if (incoming.statusCode !== 304) file.status = incoming.statusCode;
      return passBack(incoming, response);
    }
    const [, folder, version = '3'] = /^(.*?)(?:v(\d)\/?)?$/.exec(url.origin + url.pathname)!;
    const dial = this.#dial('bare', folder!, Number(version));
    try {
      if (destination)
        await carryBare({ dial, url, destination, request, response }, this.#forwarder, this.#passage);
      else passBack(await this.#forwarder.send(url, request, response), response);
    } catch (error) {
      if (!response.destroyed) dial.trouble ??= troubleOf(error);
      this.#passage.rules.onRelay(dial, true);
      throw error;
    }
  }

  async #upgrade(upgrade: [IncomingMessage, Duplex, Buffer]): Promise<void> {
    const asked = asWebSocket(urlOf(upgrade[0]).href);
    const url = this.#passage.rules.reroute?.(asked) ?? asked;
    if (await this.#admits(new URL(url), 'socket'))
      await carrySocket(this.#dial('socket', url), upgrade, this.#passage);
    else upgrade[1].destroy();
  }
}
