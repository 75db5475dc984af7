// A site's URLs, and those that stand for them on its site host.
import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import { OWN_PATH } from '../../../protocol/sites.js';
import { isHttp, isPotentiallyTrustworthy, parseUrl } from '../../../web/url.js';

/** How the site hosts of one browser are named. */
export interface Naming {
  salt: string;
  /** The origin of a site host, with `*` for the label. */
  pattern: string;
}

export interface SiteIdentity extends Naming {
  /** The origin of the site's URLs. */
  origin: string;
  /** The origin of its site host. */
  host: string;
  /** The documents are sandboxed or from `data:` URLs, and have none of the rights of `origin`. */
  isOpaque: boolean;
}

/** Which frame navigates, seen from the page that causes it. `opaque` is a child with no origin. */
export type Placement = 'self' | 'child' | 'opaque' | 'window';

const GO_PATH = `${OWN_PATH}go/`;

/** Followed by a destination and a URL: a page asks for what an element would, on behalf of a frame with no worker. */
export const EMBED_PATH = `${OWN_PATH}embed/`;
/** Followed by a page's id and how many cookies it has written. See `CookieWrites`. */
export const WROTE_PATH = `${OWN_PATH}wrote/`;
/** The fragment by which a page tells its site's worker that a worker's script is a module. */
export const MODULE_MARK = '#__pc_module';

/** The header in which a page gives its worker the name and password of an XHR. */
export const LOGIN_HEADER = 'x-proxyctl-login';

/** Text that the browser resolves against a base URL's host. */
export const isRelative = (text: string): boolean => !/^\s*([a-z][\w+.-]*:|[/\\]{2})/i.test(text);

/** A hash, so that DNS and the certificate's SNI do not show the destination. */
export function hostFor({ salt, pattern }: Naming, origin: string): string {
  return pattern.replace('*', bytesToHex(sha256(`${salt} ${origin}`)).slice(0, 32));
}

export function isSiteHost({ pattern }: Naming, origin: string): boolean {
  return origin.replace(/\/\/[\da-f]{32}\./, '//*.') === pattern;
}

export const isLocal = (url: string): boolean => /^(blob|data):/i.test(url);

/** The path, query and fragment, with an empty `?` or `#` kept. */
export function pathOf({ href, protocol }: URL): string {
  return href.slice(href.indexOf('/', protocol.length + 2));
}

/**
 * A navigation to another origin goes first to the worker of the page that causes it. So the broker learns the
 * initiator, and gets the body of a form, before the destination's host has a worker. The destination is in the
 * path, since a GET form replaces the query.
 */
export function goUrl(host: string, page: string, placement: Placement, url: URL): string {
  const destination = isHttp(url) ? url.href : `?${encodeURIComponent(url.href)}`;
  return `${host}${GO_PATH}${page}/${placement}/${destination}`;
}

export function parseGoUrl(href: string): { page: string; placement: Placement; url: URL } | undefined {
  const [, path, page, placement, rest] =
    /^https?:\/\/[^/]+(\/[^/]+\/go\/)([\w-]+)\/(\w+)\/(.+)/s.exec(href) ?? [];
  if (path !== GO_PATH) return undefined;
  const url = parseUrl(
    rest![0] === '?' ? (new URLSearchParams(`u=${rest!.slice(1).split('#')[0]}`).get('u') ?? '') : rest!,
  );
  return url && { page: page!, placement: placement as Placement, url };
}

/** The URL that the site means by one of the browser's. */
export function toSite({ host, origin }: SiteIdentity, href: string): string {
  if (!href.startsWith(`${host}/`)) return href;
  return (
    (href.startsWith(GO_PATH, host.length) && parseGoUrl(href)?.url.href) ||
    origin + href.slice(host.length).replace(MODULE_MARK, '')
  );
}

/** The same URL on the site host, if it is the site's own. */
export function toHost({ host, origin }: SiteIdentity, url: URL): string | undefined {
  return isHttp(url) && url.origin === origin && !url.username && !url.password
    ? host + pathOf(url)
    : undefined;
}

/**
 * The URL of a subresource. The browser gives `//name/` the scheme of the site host, and on an HTTPS one it upgrades
 * all `http:` URLs. A secure site could not have loaded an insecure URL, so that one is taken for the former.
 */
export function subresourceUrl(site: SiteIdentity, href: string): URL {
  const url = new URL(toSite(site, href));
  const own = new URL(site.origin);
  if (own.protocol === 'https:' && !isPotentiallyTrustworthy(url)) url.protocol = 'https:';
  else if (site.host.startsWith('https:') && url.host === own.host) url.protocol = own.protocol;
  return url;
}
