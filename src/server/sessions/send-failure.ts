import type { ServerResponse } from 'node:http';
import { errorPage } from '../../protocol/error-page.js';
import { parseDescriptor } from '../../protocol/session-link.js';
import { ERROR_HEADER } from '../../protocol/session-page.js';
import type { SessionUrl } from '../../protocol/shuffle.js';
import { withoutCredentials } from '../../web/url.js';
import type { Context } from '../context.js';
import type { VisitError } from './failures.js';
import { isNavigation, scriptRequestOf } from './visit.js';

/** The one response that makes a page's `fetch` or XHR fail, as it would with no proxy. A reset would have it sent twice. */
const NETWORK_ERROR = [302, { location: 'data:,', 'cache-control': 'no-store' }] as const;

/** Responds with an error page, plain text or a failed fetch, as fits whoever asked. */
export function sendFailure(
  { config, log }: Context,
  { status, layer, code, message, fix }: VisitError,
  response: ServerResponse,
  link: SessionUrl | undefined,
  url: URL | undefined,
): void {
  const request = response.req;
  if (response.headersSent || response.destroyed) return void response.destroy();
  log.debug('A proxied request failed', { code, error: message });
  request.unpipe().resume();
  // A response that could not be written may have left its headers behind.
  const ours = /^(content-security-policy|x-frame-options|vary|access-control-.*)$/;
  for (const name of response.getHeaderNames()) if (!ours.test(name)) response.removeHeader(name);
  response.statusMessage = '';
  response.setHeader(ERROR_HEADER, code);
  const follows =
    link && parseDescriptor(link.descriptor)?.flags.includes('a') && !scriptRequestOf(request).manual;
  if (follows) return void response.writeHead(...NETWORK_ERROR).end();
  const isPage = isNavigation(request);
  response.writeHead(status, {
    'content-type': `text/${isPage ? 'html' : 'plain'}; charset=utf-8`,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    // The page's links lead to our own routes, which a session's Referer would send back to the site.
    'referrer-policy': 'no-referrer',
  });
  const failure = { layer, code, message, fix, url: url && withoutCredentials(url).href };
  response.end(isPage ? errorPage(failure, config.basePath) : message);
}
