// RFC 6265's storage model, over the plain records that the store holds.
import { isIP } from 'node:net';
import { Cookie, defaultPath, domainMatch, getPublicSuffix, pathMatch } from 'tough-cookie';
import { isLocalhostName } from '../../protocol/destination.js';
import type { StoredCookie } from './store/format.js';

const MAX_COOKIE_BYTES = 4096;
const MAX_PER_DOMAIN = 180;
const MAX_LIFE_MS = 400 * 86_400_000;
/** About what a record's other fields take. */
const RECORD_BYTES = 120;

function isSecure({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || hostname === '127.0.0.1' || isLocalhostName(hostname);
}

const isLive = ({ expires }: StoredCookie): boolean => expires === null || expires > Date.now();
const isSame = (a: StoredCookie, b: StoredCookie): boolean =>
  a.name === b.name && a.domain === b.domain && a.path === b.path && a.hostOnly === b.hostOnly;

/** False for a public suffix or an address, which cannot have cookies for the names under it. */
export function isShareable(domain: string): boolean {
  const options = { allowSpecialUseDomain: true, ignoreError: true };
  return !isIP(domain) && domain.includes('.') && getPublicSuffix(domain, options) !== undefined;
}

export function expiryOf(maxAge: unknown, expires: unknown): number | null {
  const from = Date.now();
  let time = expires instanceof Date ? expires.getTime() : NaN;
  if (typeof maxAge === 'number') time = maxAge > 0 ? from + maxAge * 1000 : 0;
  return Number.isNaN(time) ? null : Math.max(0, Math.min(time, from + MAX_LIFE_MS));
}

/** The cookie that a `Set-Cookie` header from `url` sets, if it may. */
export function parseSetCookie(header: string, url: URL): StoredCookie | undefined {
  const cookie = Cookie.parse(header, { loose: true });
  if (!cookie || cookie.key.length + cookie.value.length > MAX_COOKIE_BYTES) return undefined;
  const domain = cookie.cdomain() || url.hostname;
  const hostOnly = !cookie.domain || !isShareable(domain);
  if (hostOnly ? domain !== url.hostname : !domainMatch(url.hostname, domain)) return undefined;
  const { key: name, value, secure, httpOnly } = cookie;
  const path = cookie.path ?? defaultPath(url.pathname);
  if (secure ? !isSecure(url) : /^__(secure|host)-/i.test(name)) return undefined;
  if (/^__host-/i.test(name) && (cookie.domain || path !== '/')) return undefined;
  const expires = expiryOf(cookie.maxAge, cookie.expires);
  return { name, value, domain, path, hostOnly, secure, httpOnly, expires };
}

/** Gives the same jar if nothing changes. A script cannot replace an HttpOnly cookie. */
export function withCookies(
  jar: StoredCookie[],
  added: StoredCookie[],
  { maxBytes, byScript }: { maxBytes: number; byScript: boolean },
): StoredCookie[] {
  let next = jar.filter(isLive);
  for (const cookie of added) {
    const index = next.findIndex((old) => isSame(old, cookie));
    if (index < 0) next.push(cookie);
    else if (!(byScript && next[index]?.httpOnly)) next[index] = cookie;
  }
  // From the newest to the oldest, so that the oldest make room.
  const counts = new Map<string, number>();
  let bytes = 0;
  next = next.reverse().filter((cookie) => {
    if (!isLive(cookie)) return false;
    const count = (counts.get(cookie.domain) ?? 0) + 1;
    counts.set(cookie.domain, count);
    if (count > MAX_PER_DOMAIN) return false;
    bytes += cookie.name.length + cookie.value.length + cookie.domain.length + cookie.path.length;
    return (bytes += RECORD_BYTES) <= maxBytes;
  });
  return JSON.stringify(next.reverse()) === JSON.stringify(jar) ? jar : next;
}

/** The `Cookie` header for `url`, or its `document.cookie`. */
export function cookieString(jar: StoredCookie[], url: URL, forScript = false): string {
  return jar
    .filter(
      (cookie) =>
        (cookie.domain === url.hostname ||
          (!cookie.hostOnly && url.hostname.endsWith(`.${cookie.domain}`))) &&
        pathMatch(url.pathname, cookie.path) &&
        isLive(cookie) &&
        (!cookie.secure || isSecure(url)) &&
        !(forScript && cookie.httpOnly),
    )
    .sort((a, b) => b.path.length - a.path.length)
    .map(({ name, value }) => (name ? `${name}=${value}` : value))
    .join('; ');
}
