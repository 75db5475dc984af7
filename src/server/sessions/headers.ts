import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import { getPublicSuffix } from 'tough-cookie';
import { withoutId } from '../../protocol/session-page.js';
import { OF_THE_SERVER, OF_THE_VISITOR, oneOf } from '../own-headers.js';
import { authHeaders } from './hammerhead.js';
import { cookieString } from './jar.js';
import { proxyUrl, webUrl, type Visit } from './visit.js';

export type Headers = Record<string, string | string[]>;

const HOP_BY_HOP = 'connection keep-alive proxy-.* te trailer transfer-encoding upgrade http2-settings';

const NOT_FOR_SITES = oneOf(
  `${HOP_BY_HOP} ${OF_THE_VISITOR} host origin referer expect available-dictionary dictionary-id`,
);

// The browser would apply these to our origin, or they name unproxied addresses.
const NOT_FOR_BROWSERS =
  oneOf(`${HOP_BY_HOP} ${OF_THE_SERVER} :status x-content-security-policy.* x-webkit-csp
  cross-origin-.* origin-agent-cluster (permissions|feature|document|integrity|referrer)-policy(-report-only)?
  timing-allow-origin expect-ct public-key-pins.* accept-ch critical-ch set-login use-as-dictionary
  speculation-rules no-vary-search link (x-)?sourcemap content-location x-proxyctl-.*`);

const ACTIVE_LINK = /pre(load|connect|fetch|render)|stylesheet|icon|manifest|dictionary/i;

export function basicAuth({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString('base64')}`;
}

function relation(initiator: string | undefined, url: URL): string {
  if (!initiator) return 'none';
  if (initiator === url.origin) return 'same-origin';
  const site = ({ protocol, hostname }: URL): string =>
    protocol + (getPublicSuffix(hostname, { allowSpecialUseDomain: true, ignoreError: true }) ?? hostname);
  return site(new URL(initiator)) === site(url) ? 'same-site' : 'cross-site';
}

/** What the browser would have sent to the destination itself. */
export function requestHeaders({
  request,
  url,
  session,
  id,
  flags,
  referrer,
  initiator,
  withCookies,
}: Visit): Headers {
  const sent = request.headers;
  const named = sent.connection?.toLowerCase().split(/\s*,\s*/) ?? [];
  const headers: Record<string, string | undefined> = { host: url.host };
  for (const [name, value] of Object.entries(sent)) {
    if (!NOT_FOR_SITES.test(name) && !named.includes(name)) headers[name] = String(value);
  }
  const crosses = initiator !== undefined && initiator !== url.origin;
  if (sent.origin || (crosses && flags.includes('a'))) headers.origin = initiator ?? url.origin;
  // Browsers' default policy: the path only for the same origin, and nothing from HTTPS to HTTP.
  if (referrer?.origin === url.origin)
    headers.referer = referrer.origin + referrer.pathname + referrer.search;
  else if (crosses && sent.referer && !(initiator.startsWith('https:') && url.protocol === 'http:')) {
    headers.referer = `${initiator}/`;
  }
  if (sent['sec-fetch-site']) headers['sec-fetch-site'] = relation(initiator, url);
  if (sent['sec-fetch-dest'] === 'iframe' && !flags.includes('i')) headers['sec-fetch-dest'] = 'document';
  headers['accept-encoding'] =
    sent['accept-encoding']?.match(/\b(gzip|deflate|br)\b(?!;q=0(,|$))/g)?.join(', ') ?? 'identity';
  headers.authorization = authHeaders.hasAuthorizationPrefix(sent.authorization ?? '')
    ? authHeaders.removeAuthorizationPrefix(sent.authorization!)
    : basicAuth(url);
  headers.cookie = (withCookies && cookieString(session.cookies, url)) || undefined;

  // Some servers mind the case of a name.
  const spelling = new Map([['cookie', 'Cookie']]);
  for (const name of request.rawHeaders.filter((_, index) => index % 2 === 0))
    spelling.set(name.toLowerCase(), name);
  return Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      value === undefined ? [] : [[spelling.get(name) ?? name, withoutId(value, id)]],
    ),
  );
}

/** The browser sees every request as same-origin, so the server has to apply CORS. */
export function passesCors(
  { request, flags, initiator, url, withCookies }: Visit,
  headers: IncomingHttpHeaders,
): boolean {
  if (!flags.includes('a') || initiator === url.origin || request.headers['sec-fetch-mode'] === 'no-cors')
    return true;
  const allowed = headers['access-control-allow-origin'];
  if (!withCookies) return allowed === '*' || allowed === initiator;
  return allowed === initiator && headers['access-control-allow-credentials'] === 'true';
}

/** A redirect keeps what the URL says of the request, but for the origin that a fetch leaves behind. */
function redirectUrl(visit: Visit, status: number, to: URL): string {
  const { request, basePath, id, flags, initiator, url } = visit;
  let suffix = request.url!.slice(basePath.length + id.length).split('/', 1)[0]!;
  // A body that was wrapped comes again only if the redirect keeps it.
  if (flags === 'b' && status !== 307 && status !== 308) suffix = '';
  if (flags.includes('a') && suffix.split('!').length === 3 && to.origin !== initiator) {
    suffix += `!${encodeURIComponent(initiator!.replace(/^http:\/\//, '').replace(/^https:\/\//, 's*'))}`;
  }
  const leaves = flags.includes('i') && initiator === url.origin && to.origin !== initiator;
  return proxyUrl(visit, to, { suffix, origin: leaves ? visit.crossOrigin : visit.origin });
}

/** A `Refresh` value with its URL proxied. Empty, which browsers ignore, if it leads to no web address. */
export function mapRefresh(value: string, base: URL, map: (to: URL) => string): string {
  const [, delay, target] = /^\s*([\d.]+)[\s;,]*(?:url\s*=\s*)?["']?([^"']*)/i.exec(value) ?? [];
  if (!target) return delay ?? '';
  const to = webUrl(target, base);
  return to ? `${delay}; url=${map(to)}` : '';
}

export function responseHeaders(visit: Visit, status: number, received: IncomingHttpHeaders): Headers {
  const headers: Headers = {};
  for (const [name, value] of Object.entries(received)) {
    if (value !== undefined && !NOT_FOR_BROWSERS.test(name)) headers[name] = value;
  }
  // For ProxyFrame's debugging events.
  headers['server-timing'] = [
    `proxyctl-method;desc=${visit.request.method}`,
    headers['server-timing'] ?? [],
  ].flat();
  // Node reads a header's bytes as Latin-1, and browsers read a Location as UTF-8.
  const location = Buffer.from(received.location ?? '', 'latin1').toString();
  if (location && status >= 300 && status < 400) {
    const to = webUrl(location, visit.url);
    if (to) headers.location = redirectUrl(visit, status, to);
    else if (!/^(mailto|tel|sms|magnet):/i.test(location)) delete headers.location;
  }
  if (received.refresh) {
    headers.refresh = mapRefresh(String(received.refresh), visit.url, (to) => redirectUrl(visit, status, to));
  }
  // A script may read these. The browser would act on the others, outside the proxy.
  const links = String(received.link ?? '')
    .split(/,\s*(?=<)/)
    .filter((link) => link && !ACTIVE_LINK.test(link.slice(link.indexOf('>'))));
  if (links.length > 0) headers.link = links.join(', ');
  // The browser's own dialog would keep the password for our whole origin.
  const challenge = received['www-authenticate'];
  if (challenge) headers['www-authenticate'] = authHeaders.addAuthenticatePrefix(challenge);
  return headers;
}

/** Keeps what the rewriter missed from reaching a site directly, and what it did not see from running at all. */
export function contentPolicy({ origin, crossOrigin }: Visit, mayRunScripts: boolean): string {
  const ours = [...new Set([origin, crossOrigin])].filter((one) => !one.includes('[')).join(' ');
  const sources = `'self' ${ours} ${ours.replace(/\bhttp(?=s?:)/g, 'ws')} data: blob: 'unsafe-inline' 'unsafe-eval'`;
  return `default-src ${sources}; form-action 'self' ${ours}${mayRunScripts ? '' : "; script-src 'none'"}`;
}
