import { once } from 'node:events';
import type { Server } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Config } from '../../config/schema.js';
import { codeOf, messageOf } from '../../errors.js';
import { canonicalHost } from '../../protocol/destination.js';
import { isProbeHost } from '../../protocol/names.js';
import { oncePerMinute } from '../limits/rate.js';
import type { Logger } from '../log.js';
import type { Stats } from '../stats.js';
import { Attempt, interleave, type SocketOptions } from './attempt.js';
import { DialError, failureOf, PolicyError, type Rule } from './errors.js';
import { ownAddresses } from './own-addresses.js';
import { describe, Policy, type Verdict } from './policy.js';
import { Resolver } from './resolver.js';
import { socketPair } from './socket-pair.js';
import { proxyPort, tunnel } from './tunnel.js';

export { DialError, PolicyError };

export interface Target extends SocketOptions {
  /** As the visitor wrote it; an IPv6 address may have brackets. */
  host: string;
  port: number;
  signal?: AbortSignal;
  /** An HTTP proxy that the visitor named. It is judged like the destination, and asked to CONNECT. */
  via?: URL;
  /** Each write, and each `data` event, is then one datagram. */
  udp?: boolean;
}

/** The only code in the server that opens an outgoing socket. */
export class Egress {
  /** The ports on which this server is reached. The gate adds them as requests come in. */
  readonly ownPorts = new Set<number>();
  /** The connections that are open. */
  readonly sockets = new Set<Duplex>();
  readonly resolver: Resolver;
  readonly #policy: Policy;
  readonly #upstream: URL | undefined;
  #probeSite: Promise<Server> | undefined;
  readonly #isNews = oncePerMinute();
  #closed = false;

  constructor(
    readonly config: Config,
    readonly log: Logger,
    readonly stats: Stats,
  ) {
    this.resolver = new Resolver(config.limits.connectSeconds * 1000);
    this.#policy = new Policy(config.policy, { ports: this.ownPorts, addresses: ownAddresses() });
    this.#upstream = config.policy.upstream ? new URL(config.policy.upstream) : undefined;
  }

  /** Resolves, classifies and dials. Rejects with a PolicyError, a DialError or the signal's reason. */
  dial(target: Target): Promise<Duplex> {
    const { host, port, signal } = target;
    const started = performance.now();
    const attempt = new Attempt();
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const finish = (keep?: Duplex): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        attempt.end(keep);
      };
      const fail = (error: unknown): void => {
        finish();
        reject(error);
      };
      const abort = (): void => fail(signal?.reason);
      const timer = setTimeout(
        () => fail(new DialError('timeout', describe(host, port))),
        this.config.limits.connectSeconds * 1000,
      );
      signal?.addEventListener('abort', abort);
      this.#open(target, attempt).then((socket) => {
        if (socket.destroyed || this.#closed) return fail(new DialError('refused', describe(host, port)));
        finish(socket);
        this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
        this.stats.onDial?.((performance.now() - started) / 1000);
        if (this.log.enabled('traffic')) this.log.traffic('Connected', { to: describe(host, port) });
        resolve(socket);
      }, fail);
    });
  }

  /** The addresses of a destination that may be dialled; none for the probe site. Rejects as `dial` does. */
  async admit(written: string, port: number, udp = false): Promise<string[]> {
    const host = canonicalHost(written);
    if (host === undefined) throw this.#refusal('invalid', written, port);
    const rule = this.#policy.judgeName(host, port, udp);
    if (rule) throw this.#refusal(rule, host, port);
    if (isProbeHost(host)) return [];
    const addresses = await this.resolver.resolve(host);
    if (addresses.length === 0) throw new DialError('unresolved', describe(host, port));
    const rules = addresses.map((address) => this.#policy.judgeAddress(host, port, address));
    if (!rules.includes(undefined)) throw this.#refusal(rules[0]!, host, port);
    return addresses.filter((_, index) => !rules[index]);
  }

  /** What `dial` would say, without dialling. */
  async explain(written: string, port: number): Promise<Verdict> {
    const verdict = this.#policy.explain(written, port);
    if (!verdict.allowed) return verdict;
    return this.#policy.explain(written, port, await this.resolver.resolve(canonicalHost(written)!));
  }

  close(): void {
    this.#closed = true;
    this.resolver.close();
    for (const socket of this.sockets) socket.destroy();
  }

  #refusal(rule: Rule, host: string, port: number): PolicyError {
    this.stats.refused(`policy.${rule}`);
    if (this.log.enabled('traffic'))
      this.log.traffic('Refused a destination', { rule, to: describe(host, port) });
    else if (this.#isNews(rule)) this.log.info('Refused a destination', { rule });
    return new PolicyError(rule, describe(host, port));
  }

  async #open(target: Target, attempt: Attempt): Promise<Duplex> {
    const { host, port, via, udp } = target;
    const addresses = await this.admit(host, port, udp);
    if (udp) return this.#openUdp(addresses, target, attempt);
    if (addresses.length === 0) return this.#openProbeSite(host, port, attempt);
    const proxy = via ?? this.#upstream;
    if (!proxy) {
      return attempt.connect(addresses, port, target).catch((error: unknown) => {
        throw new DialError(failureOf(error), describe(host, port));
      });
    }
    // The proxy is given the address that was judged. A name it could resolve to another.
    let detail = '';
    for (const address of interleave(addresses).slice(0, 2)) {
      const socket = await (via
        ? this.#open({ host: via.hostname, port: proxyPort(via) }, attempt)
        : this.#openUpstream(proxy, attempt, describe(host, port)));
      try {
        await tunnel(socket, proxy, address, port);
        return socket;
      } catch (error) {
        socket.destroy();
        detail = codeOf(error) ?? messageOf(error);
      }
    }
    throw new DialError('proxy', describe(host, port), detail);
  }

  /** The operator's own proxy is not subject to the policy. */
  async #openUpstream(proxy: URL, attempt: Attempt, destination: string): Promise<Duplex> {
    const addresses = await this.resolver.resolve(canonicalHost(proxy.hostname) ?? proxy.hostname);
    return attempt.connect(addresses, proxyPort(proxy)).catch((error: unknown) => {
      throw new DialError('proxy', destination, codeOf(error) ?? 'its name was not found');
    });
  }

  async #openUdp(addresses: string[], { host, port }: Target, attempt: Attempt): Promise<Duplex> {
    // Nothing tells whether a datagram arrived, so take the family that works on most networks.
    const address = addresses.find((one) => !one.includes(':')) ?? addresses[0];
    if (!address) throw new DialError('refused', describe(host, port));
    const stream = attempt.own((await import('./udp.js')).udpStream(address, port));
    await once(stream, 'connect').catch((error: unknown) => {
      throw new DialError(failureOf(error), describe(host, port));
    });
    return stream;
  }

  async #openProbeSite(host: string, port: number, attempt: Attempt): Promise<Duplex> {
    if (port !== 80) throw new DialError('refused', describe(host, port));
    this.#probeSite ??= import('../../probe/site.js').then((site) => site.createProbeSite());
    const site = await this.#probeSite;
    const [near, far] = socketPair();
    site.emit('connection', far);
    return attempt.own(near);
  }
}
