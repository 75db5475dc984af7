// The one jar of the engines in the browser. Each page or worker that makes requests holds a copy in memory.
import {
  cookieId,
  CookieJar,
  isExpired,
  removalOf,
  type Cookie,
  type CookieApi,
  type CookieContext,
} from '../../web/cookies.js';
import { oldJars } from './old-cookies.js';
import { openNews, readCookies, writeCookies, type CookieNews } from './saved-cookies.js';

/** For where nothing shows that the browser was closed. */
const SESSION_COOKIE_MS = 7 * 86_400_000;

/** `source` is what the caller of `store` gave, so that a page is not told of its own change. */
type Listener = (changes: Cookie[], source?: unknown) => unknown;

export class CookieStore {
  /** Read it freely; change it through this class. */
  readonly jar = new CookieJar();
  readonly #listeners = new Set<Listener>();
  readonly #clearListeners = new Set<() => void>();
  readonly #news = openNews();
  #unsaved: Cookie[] = [];
  #saving: Promise<void> = Promise.resolve();

  private constructor() {}

  static async open(): Promise<CookieStore> {
    const store = new CookieStore();
    // Where the browser refuses storage, cookies last as long as this page or worker.
    const loaded = store.#load().catch(() => {});
    store.#news.onmessage = ({ data }: MessageEvent<CookieNews>) => void loaded.then(() => store.#hear(data));
    await loaded;
    return store;
  }

  async #load(): Promise<void> {
    const now = Date.now();
    const [saved, jars] = await Promise.all([readCookies().catch(() => []), oldJars()]);
    const isStale = (cookie: Cookie): boolean =>
      isExpired({ ...cookie, expires: cookie.expires ?? cookie.updated + SESSION_COOKIE_MS }, now);
    this.jar.put(saved.filter((cookie) => !isStale(cookie)));
    const known = new Set(this.jar.list().map(cookieId));
    const migrated = jars
      .flatMap(({ cookies }) => cookies)
      .filter((cookie) => !isExpired(cookie, now) && !known.has(cookieId(cookie)))
      .sort((a, b) => a.updated - b.updated)
      .map((cookie) => ({ ...cookie, updated: now }));
    this.jar.put(migrated);
    await writeCookies([...saved.filter(isStale).map(removalOf), ...migrated]);
    if (migrated.length > 0) this.#news.postMessage({ changes: migrated });
    for (const jar of jars) jar.remove();
  }

  #hear(news: CookieNews): void {
    const changes = 'changes' in news ? news.changes : this.jar.list().map(removalOf);
    this.jar.put(changes);
    for (const listener of this.#listeners) listener(changes);
    if ('changes' in news) return;
    this.#unsaved = [];
    for (const listener of this.#clearListeners) listener();
  }

  /** Resolves when the listeners have, which is how a response waits until its page has heard. */
  async #changed(changes: Cookie[], source?: unknown): Promise<void> {
    if (changes.length === 0) return;
    this.#news.postMessage({ changes });
    // One write at a time; what gathers meanwhile goes in the next. With the disk full they hold in memory.
    if (this.#unsaved.push(...changes) === changes.length)
      this.#saving = this.#saving.then(() => writeCookies(this.#unsaved.splice(0)).catch(() => {}));
    await Promise.all([...this.#listeners].map((listener) => listener(changes, source)));
  }

  /** Takes Set-Cookie lines, as byte strings. The jar has them at once. */
  store(
    lines: string[],
    url: URL,
    context: CookieContext,
    api: CookieApi = 'http',
    source?: unknown,
  ): Promise<void> {
    return this.#changed(
      lines.flatMap((line) => this.jar.set(line, url, context, api)),
      source,
    );
  }

  /** Adds cookies as they are, such as those of another origin of the same front end. */
  put(cookies: Cookie[]): Promise<void> {
    this.jar.put(cookies);
    return this.#changed(cookies);
  }

  /** Resolves when all changes so far are on disk. */
  saved(): Promise<void> {
    return this.#saving;
  }

  /** Hears every change, from any engine or tab. Gives the way to stop. */
  watch(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Hears that the visitor has cleared the sites' data, for whoever holds more of it in memory. */
  onClear(listener: () => void): void {
    this.#clearListeners.add(listener);
  }
}

let opened: Promise<CookieStore> | undefined;

export const cookieStore = (): Promise<CookieStore> => (opened ??= CookieStore.open());
