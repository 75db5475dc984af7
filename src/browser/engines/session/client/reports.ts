// What error trackers read and send home. The server finds the session's id in a body only where it
// stands as plain text, so these give real URLs to begin with.
import { selectWritten } from '../../../../protocol/session-markup.js';
import { CLIENT_PATH, clientUrl, withoutId, WORKER_PATH } from '../../../../protocol/session-page.js';
import { mapCssUrls } from '../../../../web/rewrite/css.js';
import { hookArguments, hookProperty } from '../../../runtime/hook.js';
import { installStackTraces } from '../../../runtime/stack-traces.js';
import type { Urls } from './urls.js';

/** For pages and workers. */
export function hookReports(urls: Urls): void {
  const clients = [CLIENT_PATH, WORKER_PATH].map((path) => clientUrl(urls.settings, path));
  installStackTraces(globalThis, (url) => (clients.includes(url) ? undefined : urls.decode(url)));

  // The server passes a socket's frames on unread.
  hookArguments(WebSocket.prototype, 'send', (args) => {
    if (typeof args[0] === 'string') args[0] = withoutId(args[0], urls.settings.id);
  });
  hookProperty(globalThis.CSSRule?.prototype, 'cssText', {
    get(_, native) {
      const css: string = selectWritten(native());
      return css.includes(urls.settings.id) ? mapCssUrls(css, (url) => urls.decode(url)) : css;
    },
  });
}
