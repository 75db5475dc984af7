import type { Internals, Loose } from './hammerhead.js';
import type { Urls } from './urls.js';

const KEEP_AFTER_MS = 500;
const nativeFetch = fetch.bind(globalThis);

/** hammerhead passes cookies to and from the server inside cookies of its own. */
export function adaptCookies(hammerhead: Internals, urls: Urls): void {
  const { parseSyncCookie, formatSyncCookie, generateDeleteSyncCookieStr, domainMatch, setDefaultValues } =
    hammerhead;
  // Their names hold the session's id, which nothing outside the base path should see.
  const confine = (cookie: string): string =>
    cookie.replace(/;path=\/(?=;|$)/, `;path=${urls.settings.basePath};samesite=lax`);
  hammerhead.formatSyncCookie = (cookie) => confine(formatSyncCookie(cookie));
  hammerhead.generateDeleteSyncCookieStr = (cookie) => confine(generateDeleteSyncCookieStr(cookie));
  hammerhead.parseSyncCookie = (pair) => (/^[scw]+\|.*=/.test(pair) ? parseSyncCookie(pair) : null);

  // It does not tell a host's own cookie from a domain's. A dot in front now marks the second.
  hammerhead.setDefaultValues = (cookie, location) => {
    cookie.domain &&= `.${cookie.domain}`;
    setDefaultValues(cookie, location);
  };
  let isScript = false;
  hammerhead.domainMatch = (hostname, domain) =>
    isScript || domain?.startsWith('.')
      ? domainMatch(hostname, domain?.replace(/^\./, ''))
      : hostname === domain;

  // The server orders a script's changes by these times, and applies each once.
  const { getUTCDate } = hammerhead;
  let last = 0;
  hammerhead.getUTCDate = (...time) =>
    time.length > 0 ? getUTCDate(...time) : new Date(Math.max(last, Date.now()));

  const { prototype } = hammerhead.CookieSandboxProxyStrategy;
  const { setCookie } = prototype;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const keep = (): void => {
    timer = undefined;
    nativeFetch(urls.format(new URL(urls.here.origin), '!k'), { method: 'POST', keepalive: true }).catch(
      () => {},
    );
  };
  // It tests for cookies by setting one of its own each time.
  prototype._canSetCookie = (cookie: string, byScript: boolean) => !byScript || cookie.length <= 4096;
  prototype.setCookie = function (this: Loose, cookie: string | object) {
    if (typeof cookie === 'string') {
      // What the server has set so far comes first.
      this.syncCookie();
      last = Math.max(last + 1, Date.now());
      timer ??= setTimeout(keep, KEEP_AFTER_MS);
    }
    isScript = typeof cookie === 'string';
    setCookie.call(this, cookie);
  };
  addEventListener('pagehide', () => timer !== undefined && keep());
  // It would read and write our origin's own cookies.
  Reflect.deleteProperty(window, 'cookieStore');
}
