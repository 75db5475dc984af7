import { Agent, type ClientRequestArgs } from 'node:http';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { canonicalHost } from '../../protocol/destination.js';
import { DialError } from './errors.js';
import type { Egress } from './index.js';
import { describe } from './policy.js';

const KEEP_IDLE_MS = 30_000;
/** With this many connections open, none is kept for later. */
const BUSY_SOCKETS = 4096;
const MAX_TLS_SESSIONS = 512;

/** A request's options may carry this. */
export interface DialOptions {
  /** Called when no open connection can be reused. It may throw to refuse the dial. */
  beforeDial?: () => void;
}

class EgressAgent extends Agent {
  readonly #sessions = new Map<string, Buffer>();

  constructor(
    private readonly egress: Egress,
    private readonly secure: boolean,
    private readonly via: URL | undefined,
  ) {
    super({ keepAlive: true, maxFreeSockets: 64, timeout: KEEP_IDLE_MS });
    if (secure) Object.assign(this, { protocol: 'https:', defaultPort: 443 });
  }

  override createConnection(
    options: ClientRequestArgs & DialOptions,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    this.#open(options).then(
      (socket) => done?.(null, socket),
      (error: Error) => done?.(error, undefined as never),
    );
  }

  override keepSocketAlive(socket: Duplex): unknown {
    return this.egress.sockets.size < BUSY_SOCKETS && super.keepSocketAlive(socket);
  }

  async #open({ host: written, port, beforeDial }: ClientRequestArgs & DialOptions): Promise<Duplex> {
    beforeDial?.();
    const socket = await this.egress.dial({ host: written ?? '', port: Number(port), via: this.via });
    if (!this.secure) return socket;
    const host = canonicalHost(written!)!;
    const key = `${host} ${port}`;
    const servername = isIP(host) ? undefined : host;
    const secured = connect({
      socket,
      host,
      servername,
      session: this.#sessions.get(key),
      ALPNProtocols: ['http/1.1'],
    });
    const late = (): unknown => secured.destroy(new DialError('timeout', describe(host, Number(port))));
    const deadline = setTimeout(late, this.egress.config.limits.connectSeconds * 1000);
    return secured
      .once('secureConnect', () => clearTimeout(deadline))
      .once('close', () => clearTimeout(deadline))
      .on('error', () => this.#sessions.delete(key))
      .on('session', (session: Buffer) => {
        if (this.#sessions.size >= MAX_TLS_SESSIONS) this.#sessions.clear();
        this.#sessions.set(key, session);
      });
  }
}

/** Keep-alive agents for Node's HTTP clients, which dial through egress and verify certificates. */
export function createAgents(egress: Egress, via?: URL): { http: Agent; https: Agent } {
  return { http: new EgressAgent(egress, false, via), https: new EgressAgent(egress, true, via) };
}
