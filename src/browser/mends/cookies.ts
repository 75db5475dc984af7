// Cookies by RFC 6265, for the service worker and for each page. Both engines' own jars ignore Max-Age and
// paths, and hand a site's cookies to any host whose name ends like its own. tough-cookie would add 50 KiB to
// the first visit, and be parsed again by every page.

/** As it is stored. Name and value have one character for each byte, as in a header. */
export interface Cookie {
  name: string;
  value: string;
  domain: string;
  hostOnly: boolean;
  path: string;
  secure: boolean;
  httpOnly: boolean;
  /** In milliseconds since 1970. One with no expiry of its own lasts for `SESSION_MS`. */
  expires: number;
  created: number;
}

const DAY_MS = 86_400_000;
/** A service worker cannot tell when the browser's session ends. */
const SESSION_MS = 7 * DAY_MS;
const MAX_MS = 400 * DAY_MS;
const MAX_SIZE = 4096;
const MAX_PER_DOMAIN = 180;

const isAddress = (hostname: string): boolean => /^[\d.]+$|^\[/.test(hostname);
const isUnder = (hostname: string, domain: string): boolean =>
  hostname === domain || (hostname.endsWith(`.${domain}`) && !isAddress(hostname));

export const isSecure = ({ protocol, hostname }: URL): boolean =>
  protocol === 'https:' || /^((.+\.)?localhost|127\.[\d.]+|\[::1\])$/.test(hostname);

/** The name that someone registered. With no public suffix list, it knows only the likes of `com` and `co.uk`. */
export function siteOf(hostname: string): string {
  if (isAddress(hostname)) return hostname;
  const labels = /\.(ac|co|com|edu|go|gov|ne|net|or|org)\.[a-z]{2}$/.test(hostname) ? 3 : 2;
  return hostname.split('.').slice(-labels).join('.');
}

export const idOf = ({ domain, hostOnly, path, name }: Cookie): string =>
  JSON.stringify([domain, hostOnly, path, name]);

export const isFor = (cookie: Cookie, hostname: string): boolean =>
  cookie.hostOnly ? hostname === cookie.domain : isUnder(hostname, cookie.domain);

function split(pair: string): [string, string] {
  const at = pair.indexOf('=');
  return at < 0 ? [pair.trim(), ''] : [pair.slice(0, at).trim(), pair.slice(at + 1).trim()];
}

function expiryOf(attributes: Map<string, string>, now: number): number {
  const maxAge = attributes.get('max-age') ?? '';
  const date = Date.parse(attributes.get('expires')?.replaceAll('-', ' ') ?? '');
  const expires = /^-?\d+$/.test(maxAge) ? now + Number(maxAge) * 1000 : date;
  return Number.isNaN(expires) ? now + SESSION_MS : Math.min(expires, now + MAX_MS);
}

/** Gives nothing for a cookie that a browser would refuse. */
function parse(line: string, url: URL): Cookie | undefined {
  const [pair = '', ...rest] = line.split(';');
  const [name, value] = split(pair.includes('=') ? pair : `=${pair}`);
  const attributes = new Map(rest.map(split).map(([key, text]) => [key.toLowerCase(), text]));
  const domain = attributes.get('domain')?.replace(/^\./, '').toLowerCase();
  const path = attributes.get('path') ?? '';
  const secure = attributes.has('secure');
  const refused =
    !(name || value) ||
    name.length + value.length > MAX_SIZE ||
    /[^\t -~\x80-\xff]/.test(pair) ||
    (domain && !(isUnder(url.hostname, domain) && isUnder(domain, siteOf(url.hostname)))) ||
    (secure ? !isSecure(url) : /^__(secure|host)-/i.test(name)) ||
    (/^__host-/i.test(name) && (domain || path !== '/'));
  if (refused) return undefined;
  const created = Date.now();
  return {
    name,
    value,
    domain: domain || url.hostname,
    hostOnly: !domain,
    path: path.startsWith('/') ? path : url.pathname.replace(/\/[^/]*$/, '') || '/',
    secure,
    httpOnly: attributes.has('httponly'),
    expires: expiryOf(attributes, created),
    created,
  };
}

export class Jar {
  readonly #cookies = new Map<string, Cookie>();

  /** Adds or replaces cookies. One that has expired removes its namesake. */
  put(cookies: Cookie[]): void {
    for (const cookie of cookies) {
      if (cookie.expires > Date.now()) this.#cookies.set(idOf(cookie), cookie);
      else this.#cookies.delete(idOf(cookie));
    }
  }

  /** Takes a Set-Cookie line, and gives what changed, in the form that `put` takes. */
  set(line: string, url: URL, fromScript: boolean): Cookie[] {
    const cookie = parse(line, url);
    const old = cookie && this.#cookies.get(idOf(cookie));
    if (!cookie || (fromScript && (cookie.httpOnly || (old?.httpOnly && old.expires > Date.now()))))
      return [];
    const others = this.forHost(url.hostname).filter((each) => each !== old && each.domain === cookie.domain);
    const evicted = others.slice(0, 1 - MAX_PER_DOMAIN).map((each) => ({ ...each, expires: 0 }));
    const changes = [...evicted, { ...cookie, created: old?.created ?? cookie.created }];
    this.put(changes);
    return changes;
  }

  /** Oldest first. */
  forHost(hostname: string): Cookie[] {
    const now = Date.now();
    return [...this.#cookies.values()]
      .filter((cookie) => cookie.expires > now && isFor(cookie, hostname))
      .sort((a, b) => a.created - b.created);
  }

  header(url: URL): string {
    const onPath = ({ path }: Cookie): boolean =>
      url.pathname === path || url.pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
    return this.forHost(url.hostname)
      .filter((cookie) => onPath(cookie) && (!cookie.secure || isSecure(url)))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => (name ? `${name}=${value}` : value))
      .join('; ');
  }
}
