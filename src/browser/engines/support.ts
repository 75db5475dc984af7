import { ProxyError } from '../errors.js';

/** Why this browser cannot run a service worker here, as far as it shows without trying. */
export function noServiceWorker(): ProxyError | undefined {
  const secure = isSecureContext && location.protocol !== 'file:';
  try {
    if (secure && navigator.serviceWorker) return undefined;
  } catch {
    // A sandboxed page may not even look.
  }
  return new ProxyError({
    layer: 'browser',
    code: 'no-service-worker',
    message: secure
      ? 'This browser offers no service workers here, as in some private windows.'
      : 'Service workers need HTTPS or localhost, and this page has neither.',
    fix: `Choose the sandbox engine${secure ? '' : ', or serve the site over HTTPS'}.`,
  });
}
