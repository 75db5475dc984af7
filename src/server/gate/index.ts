import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../config/schema.js';
import { Limits } from '../limits/index.js';
import { oncePerMinute } from '../limits/rate.js';
import type { Logger } from '../log.js';
import type { Stats } from '../stats.js';
import { isLoopback, Origins } from './origins.js';
import { REFUSALS, type Refusal } from './refusals.js';
import { bearerOf, COOKIE_NAME, looksLikePass, Secrets } from './secrets.js';

export { sendRefusal, sendUpgradeRefusal, type Refusal } from './refusals.js';

/**
 * What a route asks of a request, as `config: { access }` in its options. Each level adds to the one before.
 * - `open`: only a Host that is not rebound.
 * - `same-site`: not from another site's page, unless that is in `allowedOrigins`.
 * - `gated`, the default: the password, the login cookie or a token, when a password is set.
 */
export type Access = 'open' | 'same-site' | 'gated';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access;
  }
}

/** A guess that would have to wait longer for its turn is refused unread. */
const MAX_GUESS_WAIT_MS = 6000;

/** What to tell an operator whose server is open to the network with no password. */
export function exposureWarning({ host, password }: Pick<Config, 'host' | 'password'>): string | undefined {
  if (password !== undefined || isLoopback(host)) return undefined;
  return `Anyone who can reach ${host} can use this proxy, from this machine's address. Set PROXYCTL_PASSWORD to require a password.`;
}

/** Decides who may use the server. */
export class Gate {
  readonly origins: Origins;
  readonly limits: Limits;
  readonly secrets: Secrets | undefined;
  readonly #isNews = oncePerMinute();
  /** Told of each port on which a request arrives. */
  onPort: ((port: number) => void) | undefined;

  constructor(
    readonly config: Config,
    readonly log: Logger,
    readonly stats: Stats,
  ) {
    this.origins = new Origins(config);
    this.limits = new Limits(config.limits, log, stats);
    this.secrets = config.password === undefined ? undefined : new Secrets(config.password);
  }

  /** Why a request or an upgrade may not pass, if it may not. Routes are checked by a hook; upgrades call this. */
  async check(request: IncomingMessage, access: Access = 'gated'): Promise<Refusal | undefined> {
    const { localPort } = request.socket;
    if (localPort) this.onPort?.(localPort);
    if (this.origins.isRebound(request)) return this.#refuse(request, 'host');
    if (access === 'open') return undefined;
    const sender = this.origins.sender(request);
    if (sender === 'foreign') return this.#refuse(request, 'origin');
    if (access === 'same-site' || !this.secrets) return undefined;

    const bearer = bearerOf(request.headers.authorization);
    // A sibling site's requests carry our cookie too, so another site has to bring a token.
    if (sender !== 'allowed' && this.hasLogin(request)) return undefined;
    // Some Wisp clients insist on a last slash, which then lands in the query.
    const inQuery = /[?&]token=([\w.-]+)/.exec(request.url ?? '')?.[1];
    if ([inQuery, bearer].some((pass) => pass && this.secrets?.honours('token', pass))) return undefined;
    if (bearer === undefined || looksLikePass(bearer)) return this.#refuse(request, 'login');
    return this.checkPassword(request, bearer);
  }

  /** Compares in constant time. After a few wrong guesses, a client's next ones wait their turn, right or wrong. */
  async checkPassword(request: IncomingMessage, guess: string): Promise<Refusal | undefined> {
    if (!this.secrets) return undefined;
    const { guesses } = this.limits.client(this.origins.clientAddress(request));
    const wait = guesses.take(1);
    if (wait > MAX_GUESS_WAIT_MS) {
      guesses.take(-1);
      return this.#refuse(request, 'guesses');
    }
    if (wait > 0) await sleep(wait);
    if (!this.secrets.isPassword(guess)) return this.#refuse(request, 'password');
    guesses.take(-1);
    return undefined;
  }

  /** Whether the request carries the cookie of a login. */
  hasLogin(request: IncomingMessage): boolean {
    return (request.headers.cookie ?? '').split(';').some((pair) => {
      const [name, pass = ''] = pair.trim().split('=');
      return name === COOKIE_NAME && this.secrets?.honours('cookie', pass);
    });
  }

  #refuse(request: IncomingMessage, why: keyof typeof REFUSALS): Refusal {
    const refusal = REFUSALS[why];
    // Being asked to log in is no event: Wisp 2 clients and first visits all start so.
    if (why === 'login') return refusal;
    this.stats.refused(refusal.body.id);
    if (this.#isNews(why)) {
      const client = this.origins.clientAddress(request);
      const { host, origin } = request.headers;
      this.log.warn(`Refused a request: ${refusal.body.message}`, { client, host, origin });
    }
    return refusal;
  }
}
