import { Agent, type ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Egress } from '../egress/index.js';
import { TlsDialer } from '../egress/tls.js';

const KEEP_IDLE_MS = 30_000;
/** With this many connections open, none is kept for later. */
const BUSY_SOCKETS = 4096;

/** A request's options may carry this. */
export interface DialOptions {
  /** Called when no open connection can be reused. It may throw to refuse the dial. */
  beforeDial?: () => void;
}

class EgressAgent extends Agent {
  readonly #tls: TlsDialer | undefined;

  constructor(
    private readonly egress: Egress,
    secure: boolean,
  ) {
    super({ keepAlive: true, maxFreeSockets: 64, timeout: KEEP_IDLE_MS });
    this.#tls = secure ? new TlsDialer(egress) : undefined;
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

  async #open({ host, port, beforeDial }: ClientRequestArgs & DialOptions): Promise<Duplex> {
    beforeDial?.();
    const target = { host: host ?? '', port: Number(port) };
    return (this.#tls ?? this.egress).dial(target);
  }
}

/** Keep-alive agents for bare-server-node, which dial through egress and verify certificates. */
export function createAgents(egress: Egress): { http: Agent; https: Agent } {
  return { http: new EgressAgent(egress, false), https: new EgressAgent(egress, true) };
}
