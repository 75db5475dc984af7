// All that needs the public suffix list, which is too large for the code in each proxied page.
import { getDomain } from 'tldts';
import type { CookieContext } from './cookies.js';
import { urlList, type Client, type WebRequest } from './request.js';
import { isSameOrigin } from './url.js';

/** Such as `example.co.uk`. An IP address or a public suffix stands for itself. */
export function registrableDomain(hostname: string): string {
  const [, name = '', dot = ''] = /^(.*?)(\.?)$/s.exec(hostname)!;
  const domain = getDomain(name, { allowPrivateDomains: true, extractHostname: false });
  return domain ? domain + dot : hostname;
}

function siteOf(origin: string): string {
  if (origin === 'null') return origin;
  const { protocol, hostname } = new URL(origin);
  return `${protocol}//${registrableDomain(hostname)}`;
}

/** The scheme counts, and the port does not. */
export function isSameSite(a: string, b: string): boolean {
  return isSameOrigin(a, b) || isSameOrigin(siteOf(a), siteOf(b));
}

type Asking = Pick<WebRequest, 'url' | 'client'> & Partial<Pick<WebRequest, 'mode' | 'method'>>;

/** Like Chromium, this goes by the URL that is asked for now, and not by those that redirected to it. */
export function cookieContext({ url, client, mode, method = 'GET' }: Asking): CookieContext {
  const frames = !client ? [] : mode === 'navigate' ? client.ancestors : [client.origin, ...client.ancestors];
  const isFirstParty = frames.every((origin) => isSameSite(origin, url.origin));
  const fromOwnSite = !client || isSameSite(client.origin, url.origin);
  const isSafe = frames.length > 0 || /^(GET|HEAD|OPTIONS|TRACE)$/.test(method);
  return {
    site: registrableDomain(url.hostname),
    sameSite: !isFirstParty ? 'none' : fromOwnSite ? 'strict' : isSafe ? 'lax' : 'lax-unsafe',
    partition: siteOf(frames.at(-1) ?? url.origin) + (isFirstParty ? '' : ' cross-site'),
  };
}

/** For `document.cookie`. It is plain data, which an engine hands to the page with its cookies. */
export function documentCookieContext(url: URL, ancestors: Client['ancestors']): CookieContext {
  return cookieContext({ url, client: { origin: url.origin, ancestors } });
}

export function fetchSite(request: WebRequest): 'none' | 'same-origin' | 'same-site' | 'cross-site' {
  const { client } = request;
  if (!client) return 'none';
  const isAll = (isSame: typeof isSameSite): boolean =>
    urlList(request).every(({ origin }) => isSame(client.origin, origin));
  return isAll(isSameOrigin) ? 'same-origin' : isAll(isSameSite) ? 'same-site' : 'cross-site';
}
