// An HTTPS site host may load nothing over HTTP, so the browser rewrites an `http:` page's URLs to `https:` before
// the worker sees them. Which were written so is lost. Where a host has no HTTPS, they must have been.
import { ProxyError } from '../../../errors.js';
import {
  proxiedFetch,
  type ProxiedRequest,
  type ProxiedResponse,
  type Route,
} from '../../../network/fetch.js';

/** With these, nothing was sent. */
const UNSENT = /^(refused|tls|certificate|blocked|unresolved)$/;
const NO_RESPONSE = /^(timeout|broken)$/;

/** Those that have answered only over HTTP. */
const plainHosts = new Set<string>();

/**
 * Tries HTTPS, and for an `http:` page then HTTP. Whoever could force that downgrade on the way from the
 * relay could as well rewrite the page.
 */
export async function fetchUpgraded(request: ProxiedRequest, route: Route): Promise<ProxiedResponse> {
  const { url, client, method } = request;
  if (location.protocol !== 'https:' || url.protocol !== 'https:' || !client?.origin.startsWith('http:'))
    return proxiedFetch(request, route);
  let hasHttps = false;
  if (!plainHosts.has(url.host)) {
    const send: Route['send'] = async (...args) => {
      const response = await route.send(...args);
      hasHttps = true;
      return response;
    };
    try {
      return await proxiedFetch(request, { ...route, send });
    } catch (error) {
      const code = error instanceof ProxyError ? error.code : '';
      if (hasHttps || !(UNSENT.test(code) || (method === 'GET' && NO_RESPONSE.test(code)))) throw error;
    }
  }
  const fetched = await proxiedFetch({ ...request, url: new URL(url.href.replace('https', 'http')) }, route);
  plainHosts.add(url.host);
  return fetched;
}
