// Requests to destinations, over HTTP/1.1 or HTTP/2. Every socket comes from egress.
import { once } from 'node:events';
import {
  request as requestHttp1,
  type Agent,
  type IncomingHttpHeaders,
  type RequestOptions,
} from 'node:http';
import { connect as connectHttp2, type ClientHttp2Session } from 'node:http2';
import { isIP } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { codeOf } from '../../errors.js';
import { canonicalHost } from '../../protocol/destination.js';
import { isProbeHost } from '../../protocol/names.js';
import type { Context } from '../context.js';
import { createAgents, type DialOptions } from '../egress/agents.js';
import { DialError } from '../egress/errors.js';
import { portOf } from './addresses.js';
import { basicAuth, type Headers } from './headers.js';

const IDLE_MS = 30_000;
const MAX_HEADER_BYTES = 256 * 1024;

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
class StaleConnection extends Error {}

/** One session's connections. Sessions share none, so that a site cannot link them. */
class Pool {
  readonly #agents: { http: Agent; https: Agent };
  readonly #direct: Agent;
  /** By origin; null where the site speaks only HTTP/1.1. */
  readonly #http2 = new Map<string, Promise<ClientHttp2Session | null>>();

  constructor(
    private readonly context: Context,
    private readonly via: URL | undefined,
  ) {
    this.#agents = createAgents(context.egress, via);
    this.#direct = via ? createAgents(context.egress).http : this.#agents.http;
  }

  async send(outgoing: Outgoing): Promise<Answer> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#route(outgoing);
      } catch (error) {
        if (!(error instanceof StaleConnection)) throw error;
        if (outgoing.body || tries === 3 || !/^(GET|HEAD|OPTIONS)$/.test(outgoing.method)) throw error.cause;
      }
    }
  }

  /** Requests that are under way go on. */
  close(): void {
    for (const agent of [this.#agents.http, this.#agents.https, this.#direct]) {
      agent.maxFreeSockets = 0;
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    }
    for (const session of this.#http2.values()) session.then((open) => open?.close()).catch(() => {});
  }

  async #route(outgoing: Outgoing): Promise<Answer> {
    const { url, upgrade } = outgoing;
    const { via } = this;
    const port = portOf(url.origin);
    if (url.protocol === 'http:') {
      if (!via || upgrade || isProbeHost(url.hostname))
        return sendHttp1(outgoing, { agent: this.#agents.http });
      // Most proxies refuse to CONNECT to port 80, and expect the whole URL instead.
      await this.context.egress.admit(url.hostname, port);
      const login = basicAuth(via);
      return sendHttp1(outgoing, {
        agent: this.#direct,
        host: via.hostname,
        port: portOf(via.origin),
        path: url.origin + outgoing.path,
        headers: { ...outgoing.headers, ...(login && { 'Proxy-Authorization': login }) },
      });
    }
    let spare: TLSSocket | undefined;
    if (!upgrade && !this.context.config.sessions.disableHttp2) {
      if (!this.#http2.has(url.origin)) {
        outgoing.beforeDial();
        this.#negotiate(url, port, (socket) => (spare = socket));
      }
      const session = await this.#http2.get(url.origin);
      if (session) return sendHttp2(outgoing, session);
    }
    if (!spare) return sendHttp1(outgoing, { agent: this.#agents.https, protocol: 'https:' });
    if (outgoing.signal.aborted) spare.destroy();
    return sendHttp1(outgoing, { createConnection: () => spare! });
  }

  #negotiate({ origin, hostname }: URL, port: number, onHttp1: (socket: TLSSocket) => void): void {
    const forget = (): void => void (this.#http2.get(origin) === result && this.#http2.delete(origin));
    const result = this.#secure(hostname, port).then((socket) => {
      if (socket.alpnProtocol !== 'h2') return (onHttp1(socket), null);
      const settings = {
        enablePush: false,
        initialWindowSize: 1024 * 1024,
        maxHeaderListSize: MAX_HEADER_BYTES,
      };
      const session = connectHttp2(origin, {
        createConnection: () => socket,
        settings,
        maxHeaderListPairs: 1000,
      });
      for (const event of ['error', 'goaway', 'close']) session.on(event, forget);
      session.once('connect', () => session.destroyed || session.setLocalWindowSize(8 * 1024 * 1024));
      session.setTimeout(IDLE_MS, () => (forget(), session.close()));
      return session;
    });
    this.#http2.set(origin, result);
    result.catch(forget);
  }

  async #secure(hostname: string, port: number): Promise<TLSSocket> {
    const { egress, config } = this.context;
    const plain = await egress.dial({ host: hostname, port, via: this.via });
    const host = canonicalHost(hostname)!;
    const servername = isIP(host) ? undefined : host;
    const socket = connectTls({ socket: plain, host, servername, ALPNProtocols: ['h2', 'http/1.1'] });
    socket.on('error', () => socket.destroy());
    const signal = AbortSignal.timeout(config.limits.connectSeconds * 1000);
    try {
      await once(socket, 'secureConnect', { signal });
      return socket;
    } catch (error) {
      socket.destroy();
      throw signal.aborted ? new DialError('timeout', `${hostname}:${port}`) : error;
    }
  }
}

function sendHttp1(outgoing: Outgoing, route: RequestOptions): Promise<Answer> {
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

function sendHttp2(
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

export class Upstream {
  readonly #pools = new LRUCache<string, Pool>({
    max: 4096,
    ttl: IDLE_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: (pool) => pool.close(),
  });

  constructor(private readonly context: Context) {}

  send(id: string, httpProxy: string | null, outgoing: Outgoing): Promise<Answer> {
    const key = `${id} ${httpProxy}`;
    let pool = this.#pools.get(key);
    if (!pool)
      this.#pools.set(
        key,
        (pool = new Pool(this.context, httpProxy ? new URL(`http://${httpProxy}`) : undefined)),
      );
    return pool.send(outgoing);
  }

  close(): void {
    this.#pools.clear();
  }
}
