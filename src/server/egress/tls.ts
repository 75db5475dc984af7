import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { canonicalHost } from '../../protocol/destination.js';
import { DialError } from './errors.js';
import type { Egress, Target } from './index.js';
import { describe } from './policy.js';

const MAX_SESSIONS = 512;

/** Making one for each connection costs more than its handshake. */
let secureContext: SecureContext | undefined;

/** Dials through egress and verifies the certificate. A site can link the connections of one dialer, by their tickets. */
export class TlsDialer {
  readonly #sessions = new Map<string, Buffer>();

  constructor(private readonly egress: Egress) {}

  async dial(target: Target, ALPNProtocols = ['http/1.1']): Promise<TLSSocket> {
    return this.#secure(await this.egress.dial(target), target, ALPNProtocols);
  }

  #secure(
    plain: Duplex,
    { host: written, port, signal }: Target,
    ALPNProtocols: string[],
  ): Promise<TLSSocket> {
    const host = canonicalHost(written)!;
    const key = `${host} ${port}`;
    const socket = connect({
      socket: plain,
      host,
      servername: isIP(host) ? undefined : host,
      session: this.#sessions.get(key),
      secureContext: (secureContext ??= createSecureContext()),
      ALPNProtocols,
    });
    socket.on('session', (session: Buffer) => {
      if (this.#sessions.size >= MAX_SESSIONS) this.#sessions.clear();
      this.#sessions.set(key, session);
    });
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        clearTimeout(deadline);
        signal?.removeEventListener('abort', abort);
      };
      const fail = (error: unknown): void => {
        settle();
        this.#sessions.delete(key);
        socket.destroy();
        reject(error);
      };
      const abort = (): void => fail(signal?.reason);
      const closed = (): void => fail(new DialError('refused', describe(host, port)));
      const deadline = setTimeout(
        () => fail(new DialError('timeout', describe(host, port))),
        this.egress.config.limits.connectSeconds * 1000,
      );
      signal?.addEventListener('abort', abort);
      socket.on('error', fail).once('close', closed);
      socket.once('secureConnect', () => {
        settle();
        resolve(socket.off('close', closed));
      });
      if (signal?.aborted) abort();
    });
  }
}
