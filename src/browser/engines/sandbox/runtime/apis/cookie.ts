// `document.cookie` cannot wait for the host. A write is applied to a copy at once, and the host's word replaces it.
import { fromUtf8Bytes, toUtf8Bytes } from '../../../../../web/bytes.js';
import { CookieJar } from '../../../../../web/cookies.js';
import { hookProperty } from '../../../../runtime/hook.js';
import type { PageStart } from '../../messages.js';
import { here, on, send } from '../context.js';

export function installCookie({ cookies: { context, cookies }, base }: PageStart): void {
  let jar = new CookieJar(cookies);
  let confirmed = 0;
  const unconfirmed: string[] = [];
  const url = (): URL => (base ? new URL(base) : here.url);
  const write = (line: string): unknown => context && jar.set(line, url(), context, 'script');
  on('cookies', ({ view, writes }) => {
    unconfirmed.splice(0, writes - confirmed);
    confirmed = writes;
    jar = new CookieJar(view.cookies);
    unconfirmed.forEach(write);
  });
  hookProperty(Document.prototype, 'cookie', {
    get(self) {
      const bytes = context && self === document ? jar.header(url(), context, 'script') : '';
      return fromUtf8Bytes(bytes) ?? bytes;
    },
    set(self, given) {
      if (self !== document) return;
      const text = toUtf8Bytes(`${given}`);
      unconfirmed.push(text);
      write(text);
      send({ type: 'cookie', text });
    },
  });
}
