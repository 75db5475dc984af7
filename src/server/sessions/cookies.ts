// A site's cookies live in the store. Those that scripts may see also travel to and from the page, inside
// short-lived cookies of ours whose names hold the session's id, so that no site can name one of the gate's.
import { syncCookies, type SyncCookie } from './hammerhead.js';
import { expiryOf, isShareable, parseSetCookie, withCookies } from './jar.js';
import type { Sessions } from './sessions.js';
import type { Session, StoredCookie } from './store/format.js';
import type { Visit } from './visit.js';

const REMEMBER_MS = 60_000;
const MAX_REMEMBERED = 100;

function fromPage({ key, value, domain, path, expires, maxAge }: SyncCookie): StoredCookie[] {
  // The client writes a dot before a domain that the script named.
  const name = domain.replace(/^\./, '').toLowerCase();
  const text = key + value;
  if (text.length > 4096 || !/^[\x20-\x3a\x3c-\x7e\x80-\xff]*$/.test(text) || !path.startsWith('/'))
    return [];
  const hostOnly = !domain.startsWith('.') || !isShareable(name);
  const expiry = expiryOf(maxAge, expires);
  return [
    { name: key, value, domain: name, path, hostOnly, secure: false, httpOnly: false, expires: expiry },
  ];
}

export class CookieExchange {
  #actual: SyncCookie[] = [];
  #outdated: SyncCookie[] = [];

  constructor(
    private readonly visit: Visit,
    private readonly sessions: Sessions,
    private readonly maxBytes: number,
  ) {
    const ours = visit.request.headers.cookie?.split(';').filter((pair) => pair.includes(`|${visit.id}|`));
    try {
      const parsed = syncCookies.parseClientSyncCookieStr(ours?.join(';') ?? '');
      [this.#actual, this.#outdated] = [parsed.actual, parsed.outdated];
    } catch {
      // Not written by the client.
    }
  }

  /**
   * Stores what the page's scripts have set. Every request brings a change until one has been answered, so a
   * slow one must not undo what came after.
   */
  async takeFromPage(): Promise<void> {
    const sent = this.#actual.filter((cookie) => cookie.isClientSync && cookie.lastAccessed.getTime() > 0);
    if (sent.length === 0) return;
    const keyOf = ({ key, domain, path }: SyncCookie): string => `${key} ${domain} ${path}`.slice(0, 200);
    await this.#store((session) => {
      const seen = Date.now();
      const known = session.changes?.filter((change) => seen - change.seen < REMEMBER_MS) ?? [];
      const fresh = sent.filter(
        (one) => !known.some(({ key, at }) => key === keyOf(one) && at >= one.lastAccessed.getTime()),
      );
      if (fresh.length === 0) return session;
      const changes = fresh.map((one) => ({ key: keyOf(one), at: one.lastAccessed.getTime(), seen }));
      const cookies = withCookies(session.cookies, fresh.flatMap(fromPage), {
        maxBytes: this.maxBytes,
        byScript: true,
      });
      return { ...session, cookies, changes: [...known, ...changes].slice(-MAX_REMEMBERED) };
    });
  }

  /** Stores a response's cookies, and then gives the `Set-Cookie` values for the browser. */
  async takeFromSite(headers: string[] = []): Promise<string[]> {
    const { id, url, basePath, withCookies: accepts } = this.visit;
    const cookies = accepts ? headers.flatMap((header) => parseSetCookie(header, url) ?? []) : [];
    if (cookies.length > 0) {
      await this.#store((session) => {
        const jar = withCookies(session.cookies, cookies, { maxBytes: this.maxBytes, byScript: false });
        return jar === session.cookies ? session : { ...session, cookies: jar };
      });
    }
    const visible = cookies.filter((cookie) => !cookie.httpOnly);
    const isSpent = (old: SyncCookie): boolean =>
      (old.isClientSync && !old.isWindowSync) ||
      // No page came to collect it.
      (old.isServerSync && Date.now() - old.lastAccessed.getTime() > 60_000) ||
      cookies.some(({ name, path }) => name === old.key && path === old.path);
    const attributes = `;path=${basePath};samesite=lax`;
    const spent = [...this.#outdated, ...this.#actual.filter(isSpent)];
    const fresh = visible.map(({ name, value, domain, hostOnly, path, expires }) =>
      syncCookies.formatSyncCookie({
        sid: id,
        isServerSync: true,
        key: name,
        value,
        domain: hostOnly ? domain : `.${domain}`,
        path,
        // The page's clock is not ours.
        expires: 'Infinity',
        maxAge: expires === null ? null : Math.max(0, Math.ceil((expires - Date.now()) / 1000)),
        lastAccessed: new Date(),
      }),
    );
    return [
      ...spent.map(({ syncKey }) => `${syncKey}=${attributes};max-age=0`),
      ...fresh.map((cookie) => `${cookie.replace(/;path=\/$/, attributes)};max-age=60`),
    ];
  }

  async #store(change: (session: Session) => Session): Promise<void> {
    this.visit.session = (await this.sessions.update(this.visit.id, 'session', change)) ?? this.visit.session;
  }
}
