import { decode } from '../../../../web/charset.js';
import { isomorphicEncode, toUtf8Bytes } from '../../../../web/bytes.js';
import { isHttp } from '../../../../web/url.js';
import { hookProperty, removeApi } from '../../../runtime/hook.js';
import type { Realm } from './types.js';

export function patchCookies({ global, page }: Realm): void {
  const place = (): URL => (isHttp(page().url()) ? page().url() : new URL(page().origin, 'http://invalid'));
  hookProperty(global.Document.prototype, 'cookie', {
    get: () => decode(isomorphicEncode(page().jar.header(place(), page().cookieContext, 'script')), 'utf-8'),
    set(_, text) {
      const { jar, cookieContext, control } = page();
      const line = toUtf8Bytes(String(text));
      if (jar.set(line, place(), cookieContext, 'script').length === 0) return;
      control(`cookie?${new URLSearchParams({ url: place().href, line })}`).catch(() => {});
    },
  });
  // It holds the proxy's own cookies.
  removeApi(global, 'cookieStore');
}
