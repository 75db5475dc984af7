// `document.cookie`, from a copy of the broker's jar. The real one would be shared among site hosts.
import { fromUtf8Bytes, toUtf8Bytes } from '../../../../web/bytes.js';
import { hookProperty, removeApi } from '../../../runtime/hook.js';
import { WROTE_PATH } from '../urls.js';
import { page } from './context.js';

function cookieUrl(): URL {
  const { href } = page.view.location;
  const { origin, url } = page.config;
  return new URL(url ? origin : origin + new URL(href).pathname);
}

function context(): NonNullable<typeof page.cookieContext> {
  if (page.cookieContext) return page.cookieContext;
  throw new DOMException('The document is sandboxed, and has no cookies.', 'SecurityError');
}

export function installCookies(): void {
  hookProperty(Document.prototype, 'cookie', {
    get(owner) {
      const bytes = owner.defaultView ? page.jar.header(cookieUrl(), context(), 'script') : '';
      return fromUtf8Bytes(bytes) ?? bytes;
    },
    set(owner, value) {
      if (!owner.defaultView) return;
      const line = toUtf8Bytes(`${value}`);
      page.jar.set(line, cookieUrl(), context(), 'script');
      page.broker.tell('setCookie', line);
      const { host, id } = page.config;
      page.fetch(`${host}${WROTE_PATH}${id}/${++page.cookieWrites.count}`).catch(() => {});
    },
  });
  // Sites test for it, and fall back on `document.cookie`.
  removeApi(window, 'cookieStore');
}
