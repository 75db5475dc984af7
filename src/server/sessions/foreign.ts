// A link that another site opened waits for a click, and nothing else of another site's is served.
import { escapeHtml } from '../../protocol/html.js';
import { PAGE_STYLE } from '../../protocol/worker.js';
import { parseUrl, withoutCredentials } from '../../web/url.js';
import type { Context } from '../context.js';
import { VisitError } from './failures.js';
import type { Visit } from './visit.js';

export function isForeign({ gate }: Context, { request, origin, crossOrigin }: Visit): boolean {
  const { headers } = request;
  // A navigation has no Origin, and a form's is "null" once it has changed ports, so the Referer has to say who sent it.
  const isUnnamed = headers.origin === undefined || headers.origin === 'null';
  const sender = (isUnnamed && headers.referer && parseUrl(headers.referer)?.origin) || headers.origin;
  if (sender === origin || sender === crossOrigin) return false;
  return gate.origins.sender(request, sender) === 'foreign';
}

export function foreignError({ stats }: Context): VisitError {
  stats.refused('gate.origin');
  const fix = 'Its operator can add that site to allowedOrigins.';
  return new VisitError(403, 'server', 'foreign-origin', 'Another site may not use this server.', fix);
}

export function confirmationPage({ url, request }: Visit): string {
  const host = escapeHtml(url.host);
  // The script keeps the fragment, which the server never sees.
  const open = 'location.replace(location.hash?this.href+location.hash:this.href);return false';
  const again = request.url!.replace(/^(.*?[0-9a-f]{32})(?:\*[^!/]*)?/, (path, start) =>
    path.endsWith('*ok') ? start : `${start}*ok`,
  );
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<link rel="icon" href="data:,"><meta name="referrer" content="origin"><title>Open ${host}?</title><style>${PAGE_STYLE}</style>
<h1>Open ${host} through this proxy?</h1><p>Another site sent you to ${escapeHtml(withoutCredentials(url).href)}</p>
<p><a href="${escapeHtml(again)}" onclick="${open}">Open</a></p>`;
}
