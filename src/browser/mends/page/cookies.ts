// document.cookie cannot wait for the service worker, so each page has a copy of its host's cookies.
import { latin1 } from '../../transports/headers.js';
import type { HookedRealm, PageSetup } from '../../page/types.js';
import { Jar, type Cookie } from '../cookies.js';
import { COOKIE_PATH, type CookieNews } from '../wire.js';
import { wrapAccessor } from './intercept.js';
import { shared } from './outer.js';

const nativeFetch = fetch.bind(self);
const proxyOrigin = self.origin;

export function receiveCookies(cookies: Cookie[]): void {
  const jar = (shared.jar ??= new Jar());
  jar.put(cookies);

  navigator.serviceWorker.addEventListener('message', (event: MessageEvent<Partial<CookieNews> | null>) => {
    if (!event.data?.proxyctlCookies) return;
    event.stopImmediatePropagation();
    jar.put(event.data.proxyctlCookies);
    event.ports[0]?.postMessage(true);
  });
  // Else they wait for the end of the document, while the worker waits for the answer.
  navigator.serviceWorker.startMessages();
}

export function mendCookies({ global, url }: HookedRealm, setup: PageSetup): void {
  const jar = shared.jar!;
  wrapAccessor(global.Document.prototype, 'cookie', {
    get: () => new TextDecoder().decode(Uint8Array.from(jar.header(url()), (char) => char.charCodeAt(0))),
    set(_, text) {
      const line = latin1(new TextEncoder().encode(String(text)));
      if (jar.set(line, url(), true).length === 0) return;
      // Unlike a message, a request reaches the worker ahead of the page's next one.
      const query = new URLSearchParams({ url: url().href, line });
      nativeFetch(`${proxyOrigin}${setup.prefix}${COOKIE_PATH}?${query}`).catch(() => {});
    },
  });
  // It holds the proxy's own cookies.
  Reflect.deleteProperty(global, 'cookieStore');
}
