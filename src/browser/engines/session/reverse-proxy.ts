// Faults of a reverse proxy in front of the server, which would otherwise leave the frame blank.
import { ORIGIN_HEADER } from '../../../protocol/session-page.js';
import { ProxyError } from '../../errors.js';
import { CLIENT } from './frame-hooks.js';

/** The server writes its own origin into every page, so it has to know the right one. */
export function checkOrigin(response: Response): void {
  const believed = response.headers.get(ORIGIN_HEADER);
  if (!believed || believed === location.origin) return;
  throw new ProxyError({
    layer: 'server',
    code: 'host-replaced',
    message: `The server takes its own origin for ${believed}, not ${location.origin}: a reverse proxy replaces Host, or hides HTTPS.`,
    fix: 'Its operator has to set publicUrl, or pass Host and X-Forwarded-Proto and set trustProxy.',
  });
}

/** Every site's page has the client, so an error page without it is not from the server. */
export function reverseProxyFailure(page: Window): ProxyError | undefined {
  const [arrival] = page.performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const status = arrival?.responseStatus ?? 0;
  if (CLIENT in page || page.document.contentType !== 'text/html' || status < 400) return undefined;
  const tooLarge = 'proxy_buffer_size, large_client_header_buffers and client_max_body_size';
  return new ProxyError({
    layer: 'server',
    code: 'proxy-headers',
    message: `A reverse proxy in front of the server gave ${status}: the server is down, or the headers or the body are too large for it.`,
    fix: `Its operator can find which in its error log. In nginx the limits are ${tooLarge}.`,
  });
}
