// What error trackers read and send home. The server finds the session's id in a body only where it
// stands as plain text, so these give real addresses to begin with.
import { mapCssUrls, withoutId } from '../../../../protocol/session-page.js';
import type { Loose } from './hammerhead.js';
import { hookArguments, hookProperty } from './hooks.js';
import type { Urls } from './urls.js';

/** An address in a stack frame ends where its line and column begin. */
const IN_FRAME = /https?:\/\/\S+?(?=:\d+:\d+(?:\)|$)| line \d)/gm;

/** For pages and workers. */
export function hookReports(urls: Urls): void {
  const real = (stack: unknown): unknown =>
    typeof stack === 'string' ? stack.replace(IN_FRAME, (url) => urls.decode(url)) : stack;
  // Firefox has an accessor. V8 has this hook, which other engines ignore.
  hookProperty(Error.prototype, 'stack', { get: real });
  const { toString } = Error.prototype;
  const prepare = (error: object, frames: object[]): unknown => {
    let heading = 'Error';
    try {
      heading = toString.call(error);
    } catch {
      // The page's own getter threw.
    }
    return real([heading, ...frames].join('\n    at '));
  };
  Object.defineProperty(Error, 'prepareStackTrace', { value: prepare, writable: true, configurable: true });

  // The server passes a socket's frames on unread.
  hookArguments(WebSocket.prototype, 'send', (args: Loose[]) => {
    if (typeof args[0] === 'string') args[0] = withoutId(args[0], urls.settings.id);
  });
  hookProperty(globalThis.CSSRule?.prototype, 'cssText', {
    get: (css: string) => (css.includes(urls.settings.id) ? mapCssUrls(css, (url) => urls.decode(url)) : css),
  });
}
