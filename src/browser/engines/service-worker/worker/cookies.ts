// `document.cookie` cannot wait for the service worker, so each page holds a copy of the cookies that it may read.
import { forDocument, type Cookie, type CookieContext } from '../../../../web/cookies.js';
import { documentCookieContext, registrableDomain } from '../../../../web/site.js';
import { isHttp, parseUrl } from '../../../../web/url.js';
import { cookieStore } from '../../../network/cookie-store.js';
import type { PageData, Sender } from '../wire.js';
import { ask, type Senders } from './senders.js';

/** Given with a change to the store. */
export interface CookieSource {
  /** The page whose script has set the cookie, and so has it already. */
  from?: string;
  /** The page whose next step may be to read it. */
  awaited?: string;
}

function placeOf({ origin, ancestors }: Sender): [URL, CookieContext] | undefined {
  const url = parseUrl(origin);
  return url && isHttp(url) ? [url, documentCookieContext(url, ancestors)] : undefined;
}

export async function cookiesFor(sender: Sender): Promise<Pick<PageData, 'cookies' | 'cookieContext'>> {
  const place = placeOf(sender);
  if (!place) return { cookies: [], cookieContext: { site: '', sameSite: 'none', partition: '' } };
  const ofSite = (await cookieStore()).jar.list(registrableDomain(place[0].hostname));
  return { cookies: forDocument(ofSite, ...place), cookieContext: place[1] };
}

export async function setFromScript(line: string, url: URL, sender: Sender, from: string): Promise<void> {
  const place = placeOf(sender);
  if (!place || url.origin !== sender.origin) return;
  const store = await cookieStore();
  await store.store([line], url, place[1], 'script', { from } satisfies CookieSource);
  await store.saved();
}

export async function keepPagesInStep(senders: Senders): Promise<void> {
  (await cookieStore()).watch(async (all: Cookie[], source) => {
    const { from, awaited } = (source ?? {}) as CookieSource;
    let heard: Promise<unknown> | undefined;
    for (const [page, sender] of await senders.pages()) {
      const place = page.id !== from && placeOf(sender);
      const changes = place ? forDocument(all, ...place) : [];
      if (changes.length === 0) continue;
      if (page.id === awaited) heard = ask(page, { proxyctl: 'cookies', changes });
      else page.postMessage({ proxyctl: 'cookies', changes });
    }
    await heard;
  });
}
