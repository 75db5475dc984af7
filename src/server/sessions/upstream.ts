// Requests to destinations, over HTTP/1.1 or HTTP/2. Every socket comes from egress.
import { once } from 'node:events';
import type { Agent } from 'node:http';
import { connect as connectHttp2, type ClientHttp2Session } from 'node:http2';
import { isIP } from 'node:net';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { canonicalHost } from '../../protocol/destination.js';
import { isProbeHost } from '../../protocol/names.js';
import type { Context } from '../context.js';
import { createAgents } from '../egress/agents.js';
import { DialError } from '../egress/errors.js';
import { portOf } from './addresses.js';
import { basicAuth } from './headers.js';
import {
  MAX_HEADER_BYTES,
  sendHttp1,
  sendHttp2,
  StaleConnection,
  type Answer,
  type Outgoing,
} from './protocols.js';

const IDLE_MS = 30_000;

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
