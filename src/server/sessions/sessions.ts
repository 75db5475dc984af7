import { createHash, randomBytes, randomInt } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/schema.js';
import { isSessionId, SHUFFLE_ALPHABET } from '../../protocol/shuffle.js';
import { oncePerMinute } from '../limits/rate.js';
import type { Logger } from '../log.js';
import { decode, newSession, type Session, type State } from './store/format.js';
import { StoreError, type Part, type Quota, type Store } from './store/types.js';

const CACHE_BYTES = 64 * 1024 * 1024;
/** Each lost race is another process's write, so only a store in disorder gets this far. */
const MAX_TRIES = 1000;
const MAX_SWEEP_SECONDS = 600;

interface Loaded<P extends Part = Part> {
  revision: number;
  state: State[P];
}

/** The store never sees an id, so whoever can list it learns no key to a session. */
export function nameOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex').slice(0, 40);
}

export function newDictionary(): string {
  const left = [...SHUFFLE_ALPHABET];
  return Array.from(SHUFFLE_ALPHABET, () => left.splice(randomInt(left.length), 1)).join('');
}

export function isExpired({ createdAt, usedAt }: Session, settings: Config['sessions']): boolean {
  const isPast = (seconds: number, since: number): boolean =>
    seconds > 0 && Date.now() - since > seconds * 1000;
  return (
    isPast(settings.maxAgeSeconds, createdAt) ||
    isPast(settings.staleSeconds, usedAt ?? createdAt) ||
    (usedAt === null && isPast(settings.unusedSeconds, createdAt))
  );
}

/** Sessions by id. Every result is the store's: memory only saves parsing a revision twice. */
export class Sessions {
  readonly #cache: LRUCache<string, Loaded>;
  readonly #queues = new Map<string, Promise<unknown>>();
  readonly #isNews = oncePerMinute();
  readonly #sweepMs: number;
  #sweeper: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    private readonly store: Store,
    private readonly settings: Config['sessions'],
    private readonly log: Logger,
    /** That of the server's password. */
    private readonly passwordMark: string = '',
  ) {
    const ttl = settings.idleSeconds * 1000;
    this.#cache = new LRUCache({ maxSize: CACHE_BYTES, ttl, ttlAutopurge: true, updateAgeOnGet: true });
    const lifetimes = [settings.unusedSeconds, settings.staleSeconds, settings.maxAgeSeconds].filter(Boolean);
    this.#sweepMs = Math.min(MAX_SWEEP_SECONDS, ...lifetimes) * 1000;
    this.#sweepAfter(Math.min(this.#sweepMs, 60_000));
  }

  /** `client` is the address as limits count it. */
  async create(address: string, client: string): Promise<{ id: string } | { limit: keyof Quota }> {
    const id = randomBytes(16).toString('hex');
    const session = this.#marked(newSession(address, newDictionary()));
    const quota = { total: this.settings.maxSessions, perClient: this.settings.maxSessionsPerClient };
    const limit = await this.#inTurn('create', () =>
      this.#ask(this.store.create(nameOf(id), nameOf(client), JSON.stringify(session), quota)),
    );
    return limit ? { limit } : { id };
  }

  /** What comes back is shared: do not change it. */
  async get<P extends Part>(id: string, part: P): Promise<State[P] | undefined> {
    return isSessionId(id) ? (await this.#load(nameOf(id), part))?.state : undefined;
  }

  /**
   * Stores what `change` makes of the latest state, unless it gives that state back. It is called again
   * whenever another process wrote first. Undefined if the session is gone.
   */
  update<P extends Part>(
    id: string,
    part: P,
    change: (state: State[P]) => State[P],
  ): Promise<State[P] | undefined> {
    return this.#update(nameOf(id), part, change);
  }

  #update<P extends Part>(
    name: string,
    part: P,
    change: (state: State[P]) => State[P],
  ): Promise<State[P] | undefined> {
    return this.#inTurn(`${name}.${part}`, async () => {
      for (let tries = 0; tries < MAX_TRIES; tries++) {
        const loaded = await this.#load(name, part);
        if (!loaded) return undefined;
        const state = change(loaded.state);
        if (state === loaded.state) return state;
        const text = JSON.stringify(state);
        if (!(await this.#ask(this.store.write(name, part, loaded.revision, text)))) continue;
        this.#cache.set(`${name}.${part}`, { revision: loaded.revision + 1, state }, { size: text.length });
        return state;
      }
      throw this.#reported(new StoreError(503, 'The session is too busy to be stored. Try again.', name));
    });
  }

  /** Notes that a session is in use. Only its opening has to be stored, so a full disk stops no reader. */
  async touch(id: string, session: Session): Promise<void> {
    const slack = Math.min(60_000, this.settings.staleSeconds * 100 || Infinity);
    const isDue = ({ usedAt }: Session): boolean => usedAt === null || Date.now() - usedAt >= slack;
    if (!isDue(session)) return;
    const writing = this.update(id, 'session', (now) =>
      isDue(now) ? { ...this.#marked(now), usedAt: Date.now() } : now,
    );
    await (session.usedAt === null ? writing : writing.catch(() => {}));
  }

  /** Call when someone who has the password has shown the id. */
  async unlock(id: string): Promise<void> {
    const { passwordMark } = this;
    await this.update(id, 'session', (now) =>
      now.passwordMark === passwordMark ? now : { ...now, passwordMark },
    );
  }

  /** Drops all that sites have put into a session. Its links and its settings stay. */
  async clear(id: string): Promise<void> {
    await this.update(id, 'session', (session) => ({
      ...session,
      cookies: [],
      logins: [],
      revisions: session.revisions.map((revision) => revision + 1),
    }));
    await this.update(id, 'storage', (storage) => ({ ...storage, origins: [] }));
  }

  async delete(id: string): Promise<boolean> {
    return (await this.get(id, 'session')) !== undefined && this.#remove(nameOf(id));
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#sweeper);
    this.#cache.clear();
    this.store.close?.();
  }

  /** A session that has no mark yet takes that of the password under which it is found. */
  readonly #marked = (session: Session): Session =>
    session.passwordMark === undefined ? { ...session, passwordMark: this.passwordMark } : session;

  async #load<P extends Part>(name: string, part: P, keep = true): Promise<Loaded<P> | undefined> {
    const key = `${name}.${part}`;
    let loaded = (keep ? this.#cache.get(key) : undefined) as Loaded<P> | undefined;
    const stored = await this.#ask(this.store.read(name, part, loaded?.revision));
    if (!stored) return undefined;
    if (stored.revision !== loaded?.revision) {
      const state = decode(part, stored.text);
      if (state === 'newer') {
        const message = 'A later release of proxyctl wrote this session. Its operator has to upgrade.';
        throw this.#reported(new StoreError(503, message, name));
      }
      if (state === 'damaged') {
        const place = await this.#ask(this.store.setAside(name, part));
        this.log.error('A session was damaged, and is set aside', { place });
        return part === 'session' ? undefined : this.#load(name, part, keep);
      }
      loaded = { revision: stored.revision, state };
      if (keep) this.#cache.set(key, loaded, { size: stored.text?.length ?? 100 });
    }
    if (part !== 'session' || !isExpired(loaded.state as Session, this.settings)) return loaded;
    await this.#remove(name);
    return undefined;
  }

  #remove(name: string): Promise<boolean> {
    for (const part of ['session', 'storage']) this.#cache.delete(`${name}.${part}`);
    return this.#ask(this.store.remove(name));
  }

  #sweepAfter(ms: number): void {
    const sweep = async (): Promise<void> => {
      for await (const name of this.store.names()) {
        if (this.#closed) return;
        // Loading removes what has expired. Redis may have evicted a session that its index still counts.
        await this.#load(name, 'session', false)
          .then(async (found) => {
            if (!found) await this.#remove(name);
            else if (found.state.passwordMark === undefined)
              await this.#update(name, 'session', this.#marked);
          })
          .catch(() => {});
      }
      await this.store.tidy?.();
    };
    const again = (): void => void (this.#closed || this.#sweepAfter(this.#sweepMs));
    this.#sweeper = setTimeout(() => void this.#ask(sweep()).then(again, again), ms).unref();
  }

  #inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.#queues.get(key) ?? Promise.resolve()).then(work);
    const leave = (): void => void (this.#queues.get(key) === last && this.#queues.delete(key));
    const last: Promise<void> = result.then(leave, leave);
    this.#queues.set(key, last);
    return result;
  }

  #ask<T>(pending: Promise<T>): Promise<T> {
    return pending.catch((error: unknown) => {
      throw this.#reported(StoreError.from(error));
    });
  }

  #reported(error: StoreError): StoreError {
    if (!this.#closed && this.#isNews(error.message)) this.log.error(error.message, { cause: error.detail });
    return error;
  }
}
