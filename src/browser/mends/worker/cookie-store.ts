import { inStore, openDatabase } from '../../worker/database.js';
import { once } from '../../worker/files.js';
import { scope } from '../../worker/types.js';
import { idOf, isFor, Jar, type Cookie } from '../cookies.js';
import type { CookieNews } from '../wire.js';

/** A page that is busy must not hold up its own request for ever. */
const ANSWER_MS = 3000;

/** An engine's cookies: kept across runs of the worker, and told to the pages that may read them. */
export class CookieStore {
  readonly jar = once(async () => {
    const jar = new Jar();
    const stored = await this.#inStore<Cookie[]>((store) => store.getAll());
    jar.put(stored);
    await this.#save(stored.filter(({ expires }) => expires <= Date.now()));
    return jar;
  });

  constructor(
    private readonly engineName: string,
    private readonly realUrl: (proxied: string) => URL | undefined,
  ) {}

  #inStore<T>(work: (store: IDBObjectStore) => IDBRequest<T>): Promise<T> {
    return inStore(openDatabase(`proxyctl-cookies-${this.engineName}`, ['cookies']), 'cookies', work);
  }

  async #save(cookies: Cookie[]): Promise<void> {
    if (cookies.length === 0) return;
    const write = (store: IDBObjectStore, cookie: Cookie): IDBRequest =>
      cookie.expires > Date.now() ? store.put(cookie, idOf(cookie)) : store.delete(idOf(cookie));
    // With the disk full, they still hold until the worker stops.
    await this.#inStore((store) => cookies.map((cookie) => write(store, cookie)).at(-1)!).catch(
      console.error,
    );
  }

  /** Tells every page but `except`, and waits until the page `awaited` has heard. */
  async #tell(changes: Cookie[], { except = '', awaited = '' }): Promise<void> {
    // To a page, a cookie that has turned HttpOnly is gone.
    const visible = changes.map((cookie) =>
      cookie.httpOnly ? { ...cookie, value: '', expires: 0 } : cookie,
    );
    let heard: Promise<unknown> | undefined;
    for (const page of await scope.clients.matchAll({ type: 'window' })) {
      const hostname = this.realUrl(page.url)?.hostname ?? '';
      const news: CookieNews = { proxyctlCookies: visible.filter((cookie) => isFor(cookie, hostname)) };
      if (page.id === except || news.proxyctlCookies.length === 0) continue;
      const channel = page.id === awaited ? new MessageChannel() : undefined;
      page.postMessage(news, channel ? [channel.port2] : []);
      if (channel)
        heard = new Promise((resolve) => setTimeout((channel.port1.onmessage = resolve), ANSWER_MS));
    }
    await heard;
  }

  /** Once this resolves, `document.cookie` of the page `awaited` has them. */
  async setFromServer(lines: string[], url: URL, awaited: string): Promise<void> {
    const jar = await this.jar();
    const changes = lines.flatMap((line) => jar.set(line, url, false));
    if (changes.length > 0) await Promise.all([this.#save(changes), this.#tell(changes, { awaited })]);
  }

  async setFromScript(line: string, url: URL, page: string): Promise<void> {
    const changes = (await this.jar()).set(line, url, true);
    await Promise.all([this.#save(changes), this.#tell(changes, { except: page })]);
  }
}
