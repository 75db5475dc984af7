// From a site's response headers to those that the browser may have on our origin.
import { formatSuffix, frameOrigin, proxyUrl } from '../../protocol/session-link.js';
import { RENAMED, REQUEST_HEADER, RESPONSE_HEADER } from '../../protocol/session-page.js';
import { formatSessionUrl } from '../../protocol/shuffle.js';
import { percentEncodeBytes } from '../../web/bytes.js';
import { exposedHeaders } from '../../web/cors.js';
import { attachment, filenameOf, isAttachment } from '../../web/download.js';
import { all, first, items, type ResponseHeaders } from '../../web/headers.js';
import { redirectedRequest } from '../../web/redirect.js';
import { referrerPolicyOf } from '../../web/referrer.js';
import { parseRefresh } from '../../web/rewrite/attributes.js';
import { isHttp, parseUrl } from '../../web/url.js';
import { OF_THE_SERVER, oneOf } from '../own-headers.js';
import type { Exchange } from './exchange.js';
import { HOP_BY_HOP } from './request-headers.js';
import type { Visit } from './visit.js';

const DROPPED = oneOf(
  `${HOP_BY_HOP} :status set-cookie2? (x-)?content-security-policy.* x-webkit-csp x-proxyctl-.*`,
);

/** The browser would apply these to our origin, or they name unproxied URLs. A script reads them under other names. */
const UNSAFE = oneOf(`${OF_THE_SERVER} www-authenticate refresh cross-origin-.* origin-agent-cluster
  (permissions|feature|document|integrity|referrer)-policy(-report-only)? timing-allow-origin expect-ct
  public-key-pins.* accept-ch critical-ch set-login use-as-dictionary speculation-rules no-vary-search link
  (x-)?sourcemap content-location`);

/** All that a page or an element has use for. The rest would only fill a reverse proxy's buffer. */
const USED_BY_BROWSERS = oneOf(`content-(type|length|encoding|language|range|disposition) accept-ranges
  cache-control pragma expires age date etag last-modified vary x-content-type-options server-timing`);

/** The same request to another URL, with what the server has to know of the hops so far. */
function redirectUrl(visit: Visit, { request, response }: Exchange, to: URL): string {
  const { client, notes, window, url, basePath, id, session } = visit;
  const next = redirectedRequest(request, response, to);
  const via = [...(notes.via ?? []), url.origin].filter((origin, at, list) => origin !== list[at - 1]);
  const suffix = formatSuffix({
    window,
    // A body that was wrapped comes again only if the redirect keeps it.
    flags: visit.flags === 'b' && next.method === 'GET' ? '' : visit.flags,
    notes: {
      ...notes,
      from: client?.origin === to.origin ? undefined : client?.origin,
      via: via.length === 1 && url.origin === to.origin ? undefined : via,
      policy: next.referrerPolicy,
      referrer: next.referrer?.href === request.referrer?.href ? notes.referrer : (next.referrer?.href ?? ''),
    },
  });
  const origin = frameOrigin(
    { ...visit, dictionary: null },
    url.origin,
    to,
    visit.isNavigation ? notes.above : [],
  );
  return formatSessionUrl(origin + basePath + id + suffix, to.href, session.dictionary);
}

function refreshOf(visit: Visit, { request, response }: Exchange): string | undefined {
  const refresh = parseRefresh(percentEncodeBytes(first(response.headers.refresh) ?? ''));
  const to = refresh && parseUrl(refresh.url, request.url);
  if (!refresh?.url || !to || !isHttp(to))
    return refresh && !refresh.url ? String(refresh.seconds) : undefined;
  const ancestors = visit.client?.ancestors ?? [];
  const policy = referrerPolicyOf(response.headers);
  const context = {
    ...visit,
    dictionary: visit.session.dictionary,
    initiator: request.url.origin,
    ancestors,
    policy,
  };
  return `${refresh.seconds}; url=${proxyUrl(context, to, { above: ancestors })}`;
}

export function responseHeaders(visit: Visit, exchange: Exchange): ResponseHeaders {
  const { request, response, tainting, location } = exchange;
  const received = response.headers;
  const isScripts = visit.flags.includes('a');
  const isBrowsers = visit.destination !== '';
  const headers: ResponseHeaders = {};
  for (const [name, value] of Object.entries(received)) {
    if (DROPPED.test(name) || (isBrowsers && !USED_BY_BROWSERS.test(name))) continue;
    if (!UNSAFE.test(name)) headers[name] = value;
    else if (isScripts) headers[RENAMED + name] = value;
  }
  // For ProxyFrame's debugging events.
  headers['server-timing'] = [`proxyctl-method;desc=${request.method}`, ...all(headers['server-timing'])];
  // The browser's cache does not see the site's cookies or logins change.
  if (
    /cookie|authorization/i.test(String(received.vary)) &&
    !String(received['cache-control']).includes('no-store')
  )
    headers['cache-control'] = 'private, no-cache';
  if (isScripts) headers.vary = [...items(received.vary), REQUEST_HEADER].join(', ');
  if (isScripts && tainting === 'cors') {
    const names = Object.keys(exposedHeaders(received, tainting, request.credentials));
    headers[RESPONSE_HEADER] = ['cors', ...names].join(' ');
  }
  if (location && isHttp(location)) headers.location = redirectUrl(visit, exchange, location);
  else if (location && visit.isNavigation && /^(mailto|tel|sms|magnet):$/.test(location.protocol))
    headers.location = location.href;
  else if (location && isScripts) headers.location = 'data:,';
  else if (location) delete headers.location;
  const refresh = visit.isNavigation && refreshOf(visit, exchange);
  if (refresh) headers.refresh = refresh;
  return headers;
}

/** The browser would name a file after its shuffled URL. */
export function nameFile(
  { flags, isNavigation }: Visit,
  { request, response }: Exchange,
  headers: ResponseHeaders,
): void {
  const isNamed = /filename/i.test(String(response.headers['content-disposition']));
  // With `e`, the link has a name of its own, which only the site's beats.
  if (flags.includes('e') && !isNamed) return;
  const named = attachment(filenameOf(request.url, response.headers));
  const isShown = isNavigation && !isAttachment(response.headers);
  headers['content-disposition'] = isShown ? named.replace('attachment', 'inline') : named;
}

/** Keeps what the rewriter missed from reaching a site directly, and what it did not see from running at all. */
export function contentPolicy({ origin, crossOrigin }: Visit, mayRunScripts: boolean): string {
  const ours = [...new Set([origin, crossOrigin])].filter((one) => !one.includes('[')).join(' ');
  const sources = `'self' ${ours} ${ours.replace(/\bhttp(?=s?:)/g, 'ws')} data: blob: 'unsafe-inline' 'unsafe-eval'`;
  return `default-src ${sources}; form-action 'self' ${ours}${mayRunScripts ? '' : "; script-src 'none'"}`;
}
