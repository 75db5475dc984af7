import type { IncomingMessage } from 'node:http';
import { isIP, type Server } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Config } from '../../config/schema.js';
import { canonicalHost, isLocalhostName } from '../../protocol/destination.js';
import { classify } from '../egress/classify.js';
import { SiteHosts } from '../sites/hosts.js';

/** Who sent a request: a page of ours, one of `allowedOrigins`, any other page, or no browser at all. */
export type Sender = 'own' | 'allowed' | 'foreign' | 'program';

export function isLoopback(written: string): boolean {
  if (written === '127.0.0.1' || written === 'localhost') return true;
  const host = canonicalHost(written) ?? '';
  return isIP(host) ? classify(host) === 'loopback' : isLocalhostName(host);
}

function originOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).origin : undefined;
}

/** Where a request comes from, and where its sender believes it went. */
export class Origins {
  /** Sent with every response, so that only we and `allowedOrigins` can frame it. */
  readonly framingHeaders: Record<string, string>;
  readonly sites: SiteHosts;
  readonly #allowed: Set<string>;
  readonly #public: URL | undefined;
  readonly #boundToLoopback = new WeakMap<Server, boolean>();

  constructor(private readonly config: Config) {
    this.sites = new SiteHosts(config);
    this.#allowed = new Set(config.allowedOrigins.map((entry) => originOf(entry) ?? entry));
    this.#public = config.publicUrl ? new URL(config.publicUrl) : undefined;
    const framers = [...this.#allowed].filter((origin) => origin !== 'null');
    this.framingHeaders = {
      'content-security-policy': ["frame-ancestors 'self'", ...framers].join(' '),
      ...(framers.length === 0 && { 'x-frame-options': 'SAMEORIGIN' }),
    };
  }

  clientAddress(request: IncomingMessage): string {
    // Each proxy appends its peer, so whatever lies further left is the client's own invention.
    const chain = this.#forwarded(request, 'x-forwarded-for');
    const entry = chain[Math.max(0, chain.length - Number(this.config.trustProxy))] ?? '';
    const address = entry.replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
    return (isIP(address) ? address : (request.socket.remoteAddress ?? '')).replace(/^::ffff:(?=\d+\.)/, '');
  }

  /** Such as `https://proxy.example`. */
  publicOrigin(request: IncomingMessage): string {
    if (this.#public) return this.#public.origin;
    const [told] = this.#forwarded(request, 'x-forwarded-proto');
    const secure = told ? /^(https|wss)$/i.test(told) : (request.socket as TLSSocket).encrypted;
    const scheme = secure ? 'https' : 'http';
    return originOf(`${scheme}://${this.host(request)}`) ?? `${scheme}://localhost`;
  }

  sender(request: IncomingMessage, origin = request.headers.origin): Sender {
    const site = request.headers['sec-fetch-site'];
    // A proxied site's page, whatever `allowedOrigins` says.
    if (this.sites.above(origin)) return 'foreign';
    // The browser's own word holds when a reverse proxy has replaced Host, and when a form sends "null".
    if (site === 'same-origin') return 'own';
    if (origin === undefined) return site === undefined ? 'program' : site === 'none' ? 'own' : 'foreign';
    // Whether TLS ended in front of us is unknown, so the scheme is taken from the Origin.
    const scheme = /^https?:\/\//.exec(origin)?.[0];
    if (origin === this.#public?.origin || (scheme && origin === originOf(scheme + this.host(request))))
      return 'own';
    // Chromium names a page from a file so on a WebSocket.
    return this.#allowed.has(origin === 'file://' ? 'null' : origin) || this.#allowed.has('*')
      ? 'allowed'
      : 'foreign';
  }

  /** True when a third party's name may have been pointed at a server that only this machine should reach. */
  isRebound(request: IncomingMessage): boolean {
    const { host } = request.headers;
    if (host === undefined || this.config.password !== undefined || this.config.trustProxy) return false;
    const name = host.replace(/:\d*$/, '').toLowerCase();
    if (isLoopback(name) || name === this.#public?.hostname) return false;
    // The server that took the request may be a host application's, which `config.host` says nothing of.
    const { server } = request.socket as { server?: Server };
    if (!server) return isLoopback(this.config.host);
    if (!this.#boundToLoopback.has(server)) {
      const bound = server.address() ?? { address: this.config.host };
      this.#boundToLoopback.set(server, typeof bound === 'object' && isLoopback(bound.address));
    }
    return this.#boundToLoopback.get(server)!;
  }

  /** The `sitesHost` above the host that a request went to, if that is a site host. */
  sitesHostOf(request: IncomingMessage): string | undefined {
    return this.sites.above(this.host(request)) ?? this.sites.above(request.headers.host);
  }

  host(request: IncomingMessage): string {
    // A host application may speak HTTP/2, which has no Host.
    const { host = request.headers[':authority'] ?? '' } = request.headers;
    return this.#forwarded(request, 'x-forwarded-host')[0] ?? String(host);
  }

  #forwarded(request: IncomingMessage, name: string): string[] {
    const value = this.config.trustProxy ? request.headers[name] : undefined;
    return value
      ? String(value)
          .split(',')
          .map((part) => part.trim())
      : [];
  }
}
