// A session's cookies: web/cookies.ts over the store, and the server's side of protocol/session-cookies.ts.
import {
  carried,
  groupOf,
  MAX_NEWS_CHARS,
  NEWS_COOKIE,
  tagOf,
  WRITES_COOKIE,
  writesIn,
  type Applied,
  type News,
  type Snapshot,
  type Write,
} from '../../protocol/session-cookies.js';
import { pack, unpack } from '../../protocol/session-link.js';
import {
  cookieId,
  CookieJar,
  forDocument,
  removalOf,
  type Cookie,
  type CookieContext,
} from '../../web/cookies.js';
import { documentCookieContext } from '../../web/site.js';
import type { Sessions } from './sessions.js';
import type { Session } from './store/format.js';
import type { Visit } from './visit.js';

/** More than a site can keep. Each one costs a pass over the site's others. */
const MAX_AT_ONCE = 256;
const MAX_WRITERS = 64;
/** About what a stored cookie's other fields take. */
const RECORD_BYTES = 200;

const jars = new WeakMap<Cookie[], CookieJar>();

/** For reading only. */
function jarOf({ cookies }: Session): CookieJar {
  if (!jars.has(cookies)) jars.set(cookies, new CookieJar(cookies));
  return jars.get(cookies)!;
}

/** What has to go for the rest to fit. The site that has most gives up its oldest, so none can push out another's. */
function overflowOf(cookies: Cookie[], maxBytes: number): Cookie[] {
  const sizeOf = ({ name, value, domain, path }: Cookie): number =>
    (name + value + domain + path).length + RECORD_BYTES;
  const excess = cookies.reduce((sum, cookie) => sum + sizeOf(cookie), -maxBytes);
  if (excess <= 0) return [];
  const sites = new Map<string, number>();
  const ranked = cookies
    .toReversed()
    .sort((a, b) => b.updated - a.updated)
    .map((cookie) => {
      sites.set(cookie.site, (sites.get(cookie.site) ?? 0) + sizeOf(cookie));
      return { cookie, withNewer: sites.get(cookie.site)! };
    })
    .sort((a, b) => b.withNewer - a.withNewer || a.cookie.updated - b.cookie.updated);
  let freed = 0;
  return ranked.flatMap(({ cookie }) =>
    freed < excess ? ((freed += sizeOf(cookie)), removalOf(cookie)) : [],
  );
}

const essence = (cookie?: Cookie): string =>
  JSON.stringify({ ...cookie, updated: 0 }, Object.keys(cookie ?? {}).sort());

/** The cookies of one request. */
export class SessionCookies {
  /** What this request has changed, from the revisions `before` to `after`. */
  #change: { before: number[]; after: number[]; cookies: Cookie[]; applied: Applied } | undefined;
  #hadWrites = false;

  constructor(
    private readonly visit: Visit,
    private readonly sessions: Sessions,
    private readonly maxBytes: number,
  ) {}

  header(url: URL, context: CookieContext): string {
    return jarOf(this.visit.session).header(url, context);
  }

  store(lines: string[], url: URL, context: CookieContext): Promise<void> {
    return this.#update((jar) => lines.slice(-MAX_AT_ONCE).flatMap((line) => jar.set(line, url, context)));
  }

  /** Applies scripts' writes: those that came with the request, and then `more`. */
  async takeWrites(more?: unknown): Promise<void> {
    const { request, id, session } = this.visit;
    const all = [...writesIn(carried(request.headers.cookie ?? '', WRITES_COOKIE)), ...writesIn(more)];
    const writes = all.filter(({ tag }) => tag === tagOf(id)).slice(0, MAX_AT_ONCE);
    this.#hadWrites = writes.length > 0;
    const isNew = ({ writers }: Session, { writer, serial }: Write): boolean =>
      !writers.some((known) => known.writer === writer && known.serial >= serial);
    if (!writes.some((write) => isNew(session, write))) return;
    await this.#update((jar, latest, applied, sites) =>
      writes.flatMap((write) => {
        if (
          !isNew(latest, write) ||
          (Object.hasOwn(applied, write.writer) && applied[write.writer]! >= write.serial)
        )
          return [];
        const url = new URL(write.url);
        const context = documentCookieContext(url, write.ancestors);
        applied[write.writer] = write.serial;
        sites.push(context.site);
        return jar.set(write.line, url, context, 'script');
      }),
    );
  }

  /** All that the document at the request's URL may see. */
  async snapshot(): Promise<Snapshot<Cookie, CookieContext>> {
    const { url, client } = this.visit;
    const session = await this.#refresh();
    const context = documentCookieContext(url, client?.ancestors ?? []);
    return {
      now: Date.now(),
      context,
      revision: session.revisions[groupOf(context.site)]!,
      cookies: forDocument(jarOf(session).list(context.site), url, context),
      applied: Object.fromEntries(session.writers.map(({ writer, serial }) => [writer, serial])),
    };
  }

  /** The `Set-Cookie` that tells the browser's pages of changes, if they need one. */
  async news(): Promise<string[]> {
    const { request, id, basePath, session } = this.visit;
    const known = carried(request.headers.cookie ?? '', NEWS_COOKIE);
    const { tag, after }: Partial<News<Cookie>> = Object(known && unpack(known));
    const isStale = tag === tagOf(id) && String(after) !== String(session.revisions);
    if (!this.#change && !this.#hadWrites && !isStale) return [];

    const { revisions } = await this.#refresh();
    const news: News<Cookie> = { tag: tagOf(id), after: revisions };
    const change = this.#change && {
      now: Date.now(),
      before: this.#basis(revisions),
      cookies: this.#change.cookies.map((cookie) => (cookie.httpOnly ? { ...cookie, value: '' } : cookie)),
      applied: this.#change.applied,
    };
    const whole = pack({ ...news, change });
    return [
      `${NEWS_COOKIE}=${whole.length > MAX_NEWS_CHARS ? pack(news) : whole};path=${basePath};samesite=lax`,
    ];
  }

  /** The revisions that our change applies to. A group that another request has changed since has none. */
  #basis(now: number[]): number[] {
    const change = this.#change;
    return change
      ? change.before.map((revision, group) => (now[group] === change.after[group] ? revision : -1))
      : now;
  }

  async #refresh(): Promise<Session> {
    const { visit } = this;
    return (visit.session = (await this.sessions.get(visit.id, 'session')) ?? visit.session);
  }

  /** `edit` gives its changes, and notes the writes that it has applied and the sites that they were for. */
  async #update(
    edit: (jar: CookieJar, latest: Session, applied: Applied, sites: string[]) => Cookie[],
  ): Promise<void> {
    const { visit } = this;
    let made: { before: number[]; cookies: Cookie[]; applied: Applied } | undefined;
    const stored = await this.sessions.update(visit.id, 'session', (session) => {
      made = undefined;
      const jar = new CookieJar(session.cookies);
      const [applied, sites]: [Applied, string[]] = [{}, []];
      const changes = edit(jar, session, applied, sites);
      // Many sites set the same cookies in every response, which need not be stored again.
      const old = new Set(
        jarOf(session)
          .list(changes[0]?.site ?? '')
          .map(essence),
      );
      const last = new Map(changes.map((cookie) => [cookieId(cookie), cookie]));
      if (sites.length === 0 && [...last.values()].every((cookie) => old.has(essence(cookie))))
        return session;

      const removals = overflowOf(jar.list(), this.maxBytes);
      jar.put(removals);
      made = { before: session.revisions, cookies: [...last.values(), ...removals], applied };
      const groups = new Set([...sites, ...made.cookies.map(({ site }) => site)].map(groupOf));
      const writers = [
        ...session.writers.filter(({ writer }) => !Object.hasOwn(applied, writer)),
        ...Object.entries(applied).map(([writer, serial]) => ({ writer, serial })),
      ];
      return {
        ...session,
        cookies: jar.list(),
        revisions: session.revisions.map((revision, group) => revision + Number(groups.has(group))),
        writers: writers.slice(-MAX_WRITERS),
      };
    });
    visit.session = stored ?? visit.session;
    if (!stored || !made) return;
    this.#change = {
      before: this.#basis(made.before),
      after: stored.revisions,
      cookies: [...(this.#change?.cookies ?? []), ...made.cookies],
      applied: { ...this.#change?.applied, ...made.applied },
    };
  }
}
