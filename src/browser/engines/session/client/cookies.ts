// `document.cookie`: the page's side of protocol/session-cookies.ts.
import {
  carried,
  groupOf,
  MAX_WRITES_CHARS,
  NEWS_COOKIE,
  tagOf,
  WRITES_COOKIE,
  writesIn,
  type Applied,
  type News,
  type Snapshot,
  type Write,
} from '../../../../protocol/session-cookies.js';
import { pack, unpack } from '../../../../protocol/session-link.js';
import { isomorphicEncode, toUtf8Bytes } from '../../../../web/bytes.js';
import { CookieJar, forDocument, type Cookie, type CookieContext } from '../../../../web/cookies.js';
import { original } from '../../../runtime/hook.js';
import { nativeFetch, requestNow } from './native.js';
import type { Urls } from './urls.js';

export type CookieSnapshot = Snapshot<Cookie, CookieContext>;

const SEND_AFTER_MS = 500;
const WRITES_SECONDS = 120;

export class DocumentCookies {
  readonly #getNative = original(Document.prototype, 'cookie', 'get');
  readonly #setNative = original(Document.prototype, 'cookie', 'set');
  readonly #writer = Math.random().toString(36).slice(2, 12);
  readonly #tag: string;
  readonly #context: CookieContext;
  readonly #now = (): number => Date.now() + this.#skew;
  #serial = 0;
  #skew = 0;
  #revision = -1;
  #applied: Applied = {};
  /** As the server has them. */
  #stored = new CookieJar();
  /** With the writes that it has not had, for as long as our own cookies stay `raw`. */
  #view: { raw: string; jar: CookieJar } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly urls: Urls,
    snapshot: CookieSnapshot,
  ) {
    this.#tag = tagOf(urls.settings.id);
    this.#context = snapshot.context;
    this.#adopt(snapshot);
    // One that is missed costs a blocking request later.
    (globalThis as { cookieStore?: EventTarget }).cookieStore?.addEventListener('change', () =>
      this.#readNews(),
    );
    addEventListener('pagehide', () => this.#timer !== undefined && this.#send());
  }

  get(): string {
    return new TextDecoder().decode(
      isomorphicEncode(this.#jar().header(this.urls.here, this.#context, 'script')),
    );
  }

  set(text: string): void {
    const { here, settings } = this.urls;
    const [jar, line] = [this.#jar(), toUtf8Bytes(text)];
    if (jar.set(line, here, this.#context, 'script').length === 0) return;
    const url = here.origin + here.pathname.replace(/[^/]*$/, '');
    const write = {
      tag: this.#tag,
      writer: this.#writer,
      serial: ++this.#serial,
      url,
      ancestors: settings.ancestors,
      line,
    };
    // Where it does not fit, or the browser refuses our cookies, only a blocking request keeps the order.
    if (!this.#keepWrites([...this.#pending(), write])) return this.#fetchNow([write]);
    this.#view = { raw: this.#raw(), jar };
    this.#timer ??= setTimeout(() => this.#send(), SEND_AFTER_MS);
  }

  #raw(): string {
    return this.#getNative(document);
  }

  #pending(): Write[] {
    const isApplied = ({ tag, writer, serial }: Write): boolean =>
      tag === this.#tag && serial <= (this.#applied[writer] ?? 0);
    return writesIn(carried(this.#raw(), WRITES_COOKIE)).filter((write) => !isApplied(write));
  }

  #keepWrites(writes: Write[]): boolean {
    const value = writes.length > 0 ? pack(writes) : '';
    if (value.length > MAX_WRITES_CHARS) return false;
    if (value === carried(this.#raw(), WRITES_COOKIE)) return true;
    const attributes = `path=${this.urls.settings.basePath};samesite=lax;max-age=${value ? WRITES_SECONDS : 0}`;
    this.#setNative(document, `${WRITES_COOKIE}=${value};${attributes}`);
    return this.#raw().includes(value);
  }

  #jar(): CookieJar {
    if (this.#view?.raw === this.#raw()) return this.#view.jar;
    if (!this.#readNews()) this.#fetchNow([]);
    const jar = new CookieJar(this.#stored.list(), this.#now);
    // The jar refuses those of other sites.
    for (const { tag, line, url } of this.#pending())
      if (tag === this.#tag) jar.set(line, new URL(url), this.#context, 'script');
    this.#view = { raw: this.#raw(), jar };
    return jar;
  }

  /** False if the server has changes that the news does not spell out. */
  #readNews(): boolean {
    const { tag, after, change }: Partial<News<Cookie>> = Object(unpack(carried(this.#raw(), NEWS_COOKIE)));
    const group = groupOf(this.#context.site);
    const revision = (tag === this.#tag && after?.[group]) || 0;
    if (revision <= this.#revision) return true;
    if (change?.before[group] !== this.#revision) return false;
    this.#stored.put(forDocument(change.cookies, this.urls.here, this.#context));
    Object.assign(this.#applied, change.applied);
    [this.#revision, this.#view] = [revision, undefined];
    return true;
  }

  #adopt({ now, revision, cookies, applied }: CookieSnapshot): void {
    if (revision < this.#revision) return;
    [this.#skew, this.#revision, this.#applied, this.#view] = [
      now - Date.now(),
      revision,
      applied,
      undefined,
    ];
    this.#stored = new CookieJar(cookies, this.#now);
    this.#keepWrites(this.#pending());
  }

  get #endpoint(): string {
    return this.urls.encode(this.urls.here.origin, { flags: 'k' });
  }

  #fetchNow(writes: Write[]): void {
    try {
      this.#adopt(JSON.parse(requestNow('POST', this.#endpoint, JSON.stringify(writes)).responseText));
    } catch {
      // A page that is closing may not block.
      this.#send(writes);
    }
  }

  /** In case the page makes no request of its own. */
  #send(writes: Write[] = []): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    nativeFetch(this.#endpoint, { method: 'POST', body: JSON.stringify(writes), keepalive: true })
      .then(async (response) => this.#adopt(await response.json()))
      .catch(() => {});
  }
}
