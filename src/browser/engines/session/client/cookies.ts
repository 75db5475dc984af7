import type { Internals, Loose, SyncCookie } from './hammerhead.js';
import type { Urls } from './urls.js';

const KEEP_AFTER_MS = 500;
/** Shorter than the server remembers a change, so that it applies none twice. */
const BETWEEN_WINDOWS_SECONDS = 30;
const nativeFetch = fetch.bind(globalThis);

const isSame = (a: SyncCookie, b: SyncCookie): boolean =>
  a.key === b.key && a.domain === b.domain && a.path === b.path;

function syncCookies({ nativeMethods, parseSyncCookie }: Internals): SyncCookie[] {
  const pairs: string[] = nativeMethods.documentCookieGetter.call(document).split('; ');
  return pairs.flatMap((pair) => parseSyncCookie(pair) ?? []);
}

function drop({ nativeMethods, generateDeleteSyncCookieStr }: Internals, cookie: SyncCookie): void {
  nativeMethods.documentCookieSetter.call(document, generateDeleteSyncCookieStr(cookie));
}

/** hammerhead passes cookies to and from the server inside cookies of its own. */
export function adaptCookies(hammerhead: Internals, urls: Urls): void {
  const { parseSyncCookie, formatSyncCookie, generateDeleteSyncCookieStr, domainMatch, setDefaultValues } =
    hammerhead;
  // Their names hold the session's id, which nothing outside the base path should see.
  const confine = (cookie: string): string =>
    cookie.replace(/;path=\/(?=;|$)/, `;path=${urls.settings.basePath};samesite=lax`);
  // One that waits for a frame to answer would stay for good if that frame, or the page, went away.
  hammerhead.formatSyncCookie = (cookie) =>
    confine(formatSyncCookie(cookie)) + (cookie.isWindowSync ? `;max-age=${BETWEEN_WINDOWS_SECONDS}` : '');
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
  const { getCookie, setCookie, syncCookie, _syncClientCookie } = prototype;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const keep = (): void => {
    timer = undefined;
    nativeFetch(urls.format(new URL(urls.here.origin), '!k'), { method: 'POST', keepalive: true }).catch(
      () => {},
    );
  };
  // It tests for cookies by setting one of its own each time.
  prototype._canSetCookie = (cookie: string, byScript: boolean) => !byScript || cookie.length <= 4096;
  // Its copy of `document.cookie` is a string, from which nothing would expire. By name, as that string is kept.
  const endings = new Map<string, { cookie: SyncCookie; at: number }>();
  const noteEnd = (cookie: SyncCookie): void => {
    const { key, maxAge, expires } = cookie;
    const at = typeof maxAge === 'number' ? Date.now() + maxAge * 1000 : Number(expires);
    if (at > Date.now()) endings.set(key, { cookie, at });
    else endings.delete(key);
  };
  prototype.getCookie = function (this: Loose) {
    for (const { cookie, at } of endings.values()) {
      if (at <= Date.now()) this.setCookie({ ...cookie, maxAge: 0 });
    }
    return getCookie.call(this);
  };
  // On a read of `document.cookie`, it would drop a script's removal that the server has not had yet.
  prototype.syncCookie = function (this: Loose) {
    syncCookie.call(this, false);
  };
  // It would choose between a script's change and an earlier one of the server's by two different clocks.
  prototype._syncClientCookie = function (this: Loose, cookie: SyncCookie) {
    for (const old of syncCookies(hammerhead)) {
      if (old.sid === urls.settings.id && !old.isClientSync && isSame(old, cookie)) drop(hammerhead, old);
    }
    noteEnd(cookie);
    _syncClientCookie.call(this, cookie);
  };
  prototype.setCookie = function (this: Loose, cookie: string | SyncCookie) {
    if (typeof cookie === 'string') {
      // What the server has set so far comes first.
      this.syncCookie();
      last = Math.max(last + 1, Date.now());
      timer ??= setTimeout(keep, KEEP_AFTER_MS);
    } else noteEnd(cookie);
    isScript = typeof cookie === 'string';
    setCookie.call(this, cookie);
  };
  addEventListener('pagehide', () => timer !== undefined && keep());
  // It would read and write our origin's own cookies.
  Reflect.deleteProperty(window, 'cookieStore');
}

/**
 * Once every window has a script's change, its cookie is renamed from `cw|…` to `c|…`. hammerhead deletes the first
 * before it sets the second, and a request that leaves in between has neither.
 */
export function adaptWindowSync(hammerhead: Internals, windowSync: Loose): void {
  windowSync._removeSyncCookie = (cookies: SyncCookie[]) => {
    for (const cookie of cookies) {
      if (cookie.isClientSync && syncCookies(hammerhead).some(({ syncKey }) => syncKey === cookie.syncKey)) {
        const renamed = hammerhead.parseSyncCookie(cookie.cookieStr.replace(/^cw/, 'c'))!;
        hammerhead.nativeMethods.documentCookieSetter.call(document, hammerhead.formatSyncCookie(renamed));
      }
      drop(hammerhead, cookie);
    }
  };
}
