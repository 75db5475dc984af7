// document.cookie cannot wait for the service worker, so each page has a copy of its host's cookies.
import { latin1 } from '../../transports/headers.js';
import type { HookedRealm, PageSetup } from '../../page/types.js';
import { Jar, type Cookie } from '../cookies.js';
import { COOKIE_PATH, type CookieNews } from '../wire.js';
import { wrapAccessor } from './intercept.js';

const nativeFetch = fetch.bind(self);
const proxyOrigin = self.origin;

interface Owner {
  jar: Jar;
  url?(): URL;
}
const ownerIn = (view: Window): Owner | undefined =>
  (view as { __proxyctl?: { cookies?: Owner } }).__proxyctl?.cookies;

/** A page that the worker did not write, such as a srcdoc frame, shares the cookies of its parent. */
export function receiveCookies(setup: PageSetup, cookies: Cookie[] | undefined): void {
  const inherited = cookies ? undefined : ownerIn(parent);
  const jar = new Jar();
  jar.put(cookies ?? []);
  Object.assign(setup, { cookies: inherited ?? { jar } });

  navigator.serviceWorker.addEventListener('message', (event: MessageEvent<Partial<CookieNews> | null>) => {
    if (!event.data?.proxyctlCookies) return;
    event.stopImmediatePropagation();
    jar.put(event.data.proxyctlCookies);
    event.ports[0]?.postMessage(true);
  });
  // Else they wait for the end of the document, while the worker waits for the answer.
  navigator.serviceWorker.startMessages();
}

export function mendCookies(realm: HookedRealm, setup: PageSetup): void {
  const owner = ownerIn(window)!;
  const url = (owner.url ??= realm.url);
  wrapAccessor(realm.global.Document.prototype, 'cookie', {
    get: () =>
      new TextDecoder().decode(Uint8Array.from(owner.jar.header(url()), (char) => char.charCodeAt(0))),
    set(_, text) {
      const line = latin1(new TextEncoder().encode(String(text)));
      if (owner.jar.set(line, url(), true).length === 0) return;
      // Unlike a message, a request reaches the worker ahead of the page's next one.
      const query = new URLSearchParams({ url: url().href, line });
      nativeFetch(`${proxyOrigin}${setup.prefix}${COOKIE_PATH}?${query}`).catch(() => {});
    },
  });
  // It holds the proxy's own cookies.
  Reflect.deleteProperty(realm.global, 'cookieStore');
}
