// A site's cookies live in the store. Those that scripts may see also travel to and from the page, inside
// short-lived cookies of ours whose names hold the session's id, so that no site can name one of the gate's.
import { syncCookies, type SyncCookie } from './hammerhead.js';
import { expiryOf, isShareable, parseSetCookie, withCookies } from './jar.js';
import type { Sessions } from './sessions.js';
import type { StoredCookie } from './store/format.js';
import type { Visit } from './visit.js';

function fromPage({ key, value, domain, path, expires, maxAge, lastAccessed }: SyncCookie): StoredCookie[] {
  // The client writes a dot before a domain that the script named.
  const name = domain.replace(/^\./, '').toLowerCase();
  const text = key + value;
  if (text.length > 4096 || !/^[\x20-\x3a\x3c-\x7e\x80-\xff]*$/.test(text) || !path.startsWith('/'))
    return [];
  const hostOnly = !domain.startsWith('.') || !isShareable(name);
  const expiry = expiryOf(maxAge, expires, lastAccessed.getTime() || Date.now());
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

  /** Stores what the page's scripts have set since its last request. */
  takeFromPage(): Promise<void> {
    return this.#store(this.#actual.filter((cookie) => cookie.isClientSync).flatMap(fromPage), true);
  }

  /** Stores a response's cookies, and then gives the `Set-Cookie` values for the browser. */
  async takeFromSite(headers: string[] = []): Promise<string[]> {
    const { id, url, basePath, withCookies } = this.visit;
    const cookies = withCookies ? headers.flatMap((header) => parseSetCookie(header, url) ?? []) : [];
    await this.#store(cookies, false);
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
        expires: expires === null ? 'Infinity' : new Date(expires),
        maxAge: null,
        lastAccessed: new Date(),
      }),
    );
    return [
      ...spent.map(({ syncKey }) => `${syncKey}=${attributes};max-age=0`),
      ...fresh.map((cookie) => `${cookie.replace(/;path=\/$/, attributes)};max-age=60`),
    ];
  }

  async #store(added: StoredCookie[], byScript: boolean): Promise<void> {
    if (added.length === 0) return;
    const stored = await this.sessions.update(this.visit.id, 'session', (session) => {
      const cookies = withCookies(session.cookies, added, { maxBytes: this.maxBytes, byScript });
      return cookies === session.cookies ? session : { ...session, cookies };
    });
    if (stored) this.visit.session = stored;
  }
}
