// Requests to destinations, over HTTP/1.1 or HTTP/2. Every socket comes from egress.
import { connect as connectHttp2, type ClientHttp2Session } from 'node:http2';
import { LRUCache } from 'lru-cache';
import { MAX_HEAD_BYTES } from '../../protocol/http-response.js';
import { isProbeHost } from '../../protocol/names.js';
import { basicAuthorization, credentialsOf } from '../../web/auth.js';
import type { Context } from '../context.js';
import { HttpClient } from '../egress/http/index.js';
import { portOf } from './origins.js';
import { sendHttp2, StaleConnection, type SiteResponse, type Outgoing } from './protocols.js';

const IDLE_MS = 30_000;

/** One session's connections. Sessions share none, so that a site cannot link them. */
class Pool {
  readonly #http1: HttpClient;
  readonly #direct: HttpClient;
  /** By origin; null where the site speaks only HTTP/1.1. */
  readonly #http2 = new Map<string, Promise<ClientHttp2Session | null>>();

  constructor(
    private readonly context: Context,
    private readonly via: URL | undefined,
  ) {
    this.#http1 = new HttpClient(context, via);
    this.#direct = via ? new HttpClient(context) : this.#http1;
  }

  async send(outgoing: Outgoing): Promise<SiteResponse> {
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
    this.#http1.close();
    this.#direct.close();
    for (const session of this.#http2.values()) session.then((open) => open?.close()).catch(() => {});
  }

  async #route(outgoing: Outgoing): Promise<SiteResponse> {
    const { url, upgrade } = outgoing;
    const { via } = this;
    if (upgrade) return this.#http1.request(outgoing);
    if (url.protocol === 'http:' && via && !isProbeHost(url.hostname)) {
      // Most proxies refuse to CONNECT to port 80, and expect the whole URL instead.
      await this.context.egress.admit(url.hostname, portOf(url.origin));
      const login = credentialsOf(via);
      return this.#direct.request({
        ...outgoing,
        url: via,
        path: url.origin + outgoing.path,
        headers: {
          Host: url.host,
          ...outgoing.headers,
          'Proxy-Authorization': login && basicAuthorization(login),
        },
      });
    }
    if (url.protocol === 'https:' && !this.context.config.sessions.disableHttp2) {
      if (!this.#http2.has(url.origin)) {
        outgoing.beforeDial();
        this.#negotiate(url);
      }
      const session = await this.#http2.get(url.origin);
      if (session) return sendHttp2(outgoing, session);
    }
    return this.#http1.request(outgoing);
  }

  #negotiate(url: URL): void {
    const { origin } = url;
    const forget = (): void => void (this.#http2.get(origin) === result && this.#http2.delete(origin));
    const target = { host: url.hostname, port: portOf(origin), via: this.via };
    const result = this.#http1.tls.dial(target, ['h2', 'http/1.1']).then((socket) => {
      if (socket.alpnProtocol !== 'h2') return (this.#http1.adopt(url, socket), null);
      const settings = {
        enablePush: false,
        initialWindowSize: 1024 * 1024,
        maxHeaderListSize: MAX_HEAD_BYTES,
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

  send(id: string, httpProxy: string | null, outgoing: Outgoing): Promise<SiteResponse> {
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
