// RFC 6265bis, "Storage Model" and "Retrieval Model". Each proxied page runs this too, for `document.cookie`.
// That rules out tough-cookie, which would bring the public suffix list into every page.
import { parseSetCookie, type SameSite, type SetCookie } from './set-cookie.js';
import { isPotentiallyTrustworthy } from './url.js';

/** As it is stored. Name and value are byte strings; times are milliseconds since 1970. */
export interface Cookie {
  name: string;
  value: string;
  /** The registrable domain, by which cookies are found and counted. */
  site: string;
  domain: string;
  hostOnly: boolean;
  path: string;
  secure: boolean;
  httpOnly: boolean;
  sameSite: SameSite;
  /** Empty unless the cookie is `Partitioned`. */
  partition: string;
  /** Null for a session cookie. */
  expires: number | null;
  created: number;
  updated: number;
}

/** How a request or a document stands to a URL. `site.ts` works it out. */
export interface CookieContext {
  /** The registrable domain of the URL. */
  site: string;
  /** The strictest cookies that may go. `lax-unsafe` is a top-level POST from another site. */
  sameSite: 'strict' | 'lax' | 'lax-unsafe' | 'none';
  partition: string;
}

/** `script` is what the RFC calls a non-HTTP API. */
export type CookieApi = 'http' | 'script';

/** For each site, as in Chromium. There is no limit across sites, so none can evict another's. */
const MAX_PER_SITE = 180;
/** Single sign-on posts across sites, so a new cookie that names no SameSite goes with that. */
const LAX_UNSAFE_MS = 120_000;

export function cookieId({ site, domain, hostOnly, path, name, partition }: Cookie): string {
  return JSON.stringify([site, domain, hostOnly, path, name, partition]);
}

export const isExpired = ({ expires }: Cookie, now: number): boolean => expires !== null && expires <= now;
export const removalOf = (cookie: Cookie): Cookie => ({ ...cookie, value: '', expires: 0 });

const domainMatches = (host: string, domain: string): boolean =>
  host === domain || host.endsWith(`.${domain}`);
const pathMatches = (asked: string, path: string): boolean =>
  asked === path || asked.startsWith(path.endsWith('/') ? path : `${path}/`);

function breaksPrefix({ name, value, secure, httpOnly, domain, path }: SetCookie): boolean {
  // Sent with no name, such a value would pass for a name.
  if (!name) return /^__(secure|host|http)-/i.test(value) || value.includes('=');
  if (/^__(host-)?http-/i.test(name) && !httpOnly) return true;
  if (/^__host-/i.test(name) && (domain || path !== '/')) return true;
  return /^__(secure|host|http)-/i.test(name) && !secure;
}

function isRefused(cookie: SetCookie, url: URL, { site, sameSite }: CookieContext, api: CookieApi): boolean {
  const { domain = url.hostname, secure } = cookie;
  return (
    !(domainMatches(url.hostname, domain) && domainMatches(domain, site)) ||
    (secure ? !isPotentiallyTrustworthy(url) : cookie.sameSite === 'none' || cookie.partitioned) ||
    (cookie.httpOnly && api === 'script') ||
    (sameSite === 'none' && cookie.sameSite !== 'none') ||
    breaksPrefix(cookie)
  );
}

function passesSameSite({ sameSite, created }: Cookie, context: CookieContext, now: number): boolean {
  if (sameSite === 'none' || context.sameSite === 'strict') return true;
  if (context.sameSite === 'lax') return sameSite !== 'strict';
  return context.sameSite === 'lax-unsafe' && sameSite === 'default' && now - created < LAX_UNSAFE_MS;
}

/** Whether a cookie is for this URL's host and this context, on some path. */
function isInReach(cookie: Cookie, url: URL, context: CookieContext, now: number): boolean {
  return (
    cookie.site === context.site &&
    (cookie.hostOnly ? url.hostname === cookie.domain : domainMatches(url.hostname, cookie.domain)) &&
    (!cookie.secure || isPotentiallyTrustworthy(url)) &&
    (!cookie.partition || cookie.partition === context.partition) &&
    passesSameSite(cookie, context, now)
  );
}

/**
 * What a page's own jar may be given of some cookies or changes. An HttpOnly cookie comes with no value: the page
 * needs to know only that it cannot replace it.
 */
export function forDocument(cookies: Cookie[], url: URL, context: CookieContext): Cookie[] {
  return cookies
    .filter((cookie) => isInReach(cookie, url, context, 0))
    .map((cookie) => (cookie.httpOnly ? { ...cookie, value: '' } : cookie));
}

export class CookieJar {
  readonly #sites = new Map<string, Map<string, Cookie>>();

  constructor(
    cookies: Cookie[] = [],
    private readonly now: () => number = Date.now,
  ) {
    this.put(cookies);
  }

  /** Adds or replaces cookies with no checks. One that has expired removes its namesake. */
  put(cookies: Cookie[]): void {
    for (const cookie of cookies) {
      const ofSite = this.#sites.get(cookie.site) ?? new Map<string, Cookie>();
      if (isExpired(cookie, this.now())) ofSite.delete(cookieId(cookie));
      else ofSite.set(cookieId(cookie), cookie);
      if (ofSite.size > 0) this.#sites.set(cookie.site, ofSite);
      else this.#sites.delete(cookie.site);
    }
  }

  /** The live cookies of one site, or of all. */
  list(site?: string): Cookie[] {
    const now = this.now();
    const maps = site === undefined ? [...this.#sites.values()] : [this.#sites.get(site)];
    return maps.flatMap((map) => [...(map?.values() ?? [])]).filter((cookie) => !isExpired(cookie, now));
  }

  /** Takes a Set-Cookie line, as a byte string. Gives what changed, in the form that `put` takes. */
  set(line: string, url: URL, context: CookieContext, api: CookieApi = 'http'): Cookie[] {
    const now = this.now();
    const parsed = parseSetCookie(line, now);
    if (!parsed || isRefused(parsed, url, context, api)) return [];
    const { domain, path, partitioned, ...rest } = parsed;
    const cookie: Cookie = {
      ...rest,
      site: context.site,
      domain: domain ?? url.hostname,
      // An IP address or a lone label has no names under it.
      hostOnly: !domain || /^[\d.]+$|^[^.]*$/.test(domain),
      path: path ?? (url.pathname.replace(/\/[^/]*$/, '') || '/'),
      partition: partitioned ? context.partition : '',
      created: now,
      updated: now,
    };

    const siblings = this.list(context.site);
    const namesakes = siblings.filter(({ name }) => name === cookie.name);
    const old = namesakes.find((other) => cookieId(other) === cookieId(cookie));
    const shadowsSecure = (other: Cookie): boolean =>
      other.secure &&
      (domainMatches(other.domain, cookie.domain) || domainMatches(cookie.domain, other.domain)) &&
      pathMatches(cookie.path, other.path);
    if (!isPotentiallyTrustworthy(url) && namesakes.some(shadowsSecure)) return [];
    if (old?.httpOnly && api === 'script') return [];
    if (isExpired(cookie, now) && !old) return [];
    // No two are equal, since this is their order also after they have been stored and read back.
    cookie.created =
      old?.value === cookie.value
        ? old.created
        : Math.max(now, ...siblings.map(({ created }) => created + 1));

    // Those that are not Secure go first, so that an http page cannot push a Secure one out either.
    const evicted = [...siblings.filter((other) => other !== old), cookie]
      .sort((a, b) => Number(a.secure) - Number(b.secure) || a.updated - b.updated)
      .slice(0, -MAX_PER_SITE);
    const changes = [...(evicted.includes(cookie) ? [] : [cookie]), ...evicted.map(removalOf)];
    this.put(changes);
    return changes;
  }

  /** In the order in which they are sent. */
  get(url: URL, context: CookieContext, api: CookieApi = 'http'): Cookie[] {
    const now = this.now();
    return this.list(context.site)
      .filter((cookie) => isInReach(cookie, url, context, now) && pathMatches(url.pathname, cookie.path))
      .filter(({ httpOnly }) => api === 'http' || !httpOnly)
      .sort((a, b) => b.path.length - a.path.length || a.created - b.created);
  }

  /** The Cookie header, or `document.cookie`, as a byte string. */
  header(url: URL, context: CookieContext, api: CookieApi = 'http'): string {
    return this.get(url, context, api)
      .map(({ name, value }) => (name ? `${name}=${value}` : value))
      .join('; ');
  }
}
