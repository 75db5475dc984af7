// Where the cookies of all engines lie, and how the pages and workers that hold a copy hear of a change.
import { cookieId, isExpired, removalOf, type Cookie } from '../../web/cookies.js';
import { inStore, openDatabase } from './database.js';

/** The format's version is in the name, so that two releases never misread each other's records. */
const NAME = 'proxyctl-cookies-v2';
/** A session cookie of the proxy's own. When it is gone, the browser has been closed. */
const RUNNING_MARK = 'proxyctl_running=1';

/** In localStorage and sessionStorage, from version 1. */
export const SANDBOX_COOKIES_KEY = 'proxyctl.sandbox.cookies';

export type CookieNews = { changes: Cookie[] } | { cleared: true };

export const openNews = (): BroadcastChannel => new BroadcastChannel(NAME);

async function inCookies<T = undefined>(work: (store: IDBObjectStore) => IDBRequest<T> | void): Promise<T> {
  return inStore(openDatabase(NAME, ['cookies']), 'cookies', work);
}

export const readCookies = (): Promise<Cookie[]> => inCookies<Cookie[]>((store) => store.getAll());

export async function writeCookies(changes: Cookie[]): Promise<void> {
  if (changes.length === 0) return;
  await inCookies((store) => {
    for (const cookie of changes) {
      if (isExpired(cookie, Date.now())) store.delete(cookieId(cookie));
      else store.put(cookie, cookieId(cookie));
    }
  });
}

function announce(news: CookieNews): void {
  const channel = openNews();
  channel.postMessage(news);
  channel.close();
}

export async function clearCookies(): Promise<void> {
  await inCookies((store) => store.clear()).catch(() => {});
  announce({ cleared: true });
}

/** Drops the sites' session cookies if the browser has restarted since they were set. For a page to call. */
export async function endBrowserSession(): Promise<void> {
  try {
    const isMarked = (): boolean => document.cookie.split('; ').includes(RUNNING_MARK);
    if (isMarked()) return;
    document.cookie = `${RUNNING_MARK}; path=/; samesite=strict`;
    // Where the page may set no cookie, as on file:, they end by their age.
    if (!isMarked()) return;
    const changes = (await readCookies()).filter(({ expires }) => expires === null).map(removalOf);
    await writeCookies(changes);
    announce({ changes });
  } catch {
    // With no storage, none has lasted.
  }
}
