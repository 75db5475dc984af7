// Scripts find their own folder in `new Error().stack`.
import { hookProperty, type Global } from './hook.js';

const URL_IN_TRACE = /\b(?:blob:)?https?:\/\/\S*?(?=:\d+:\d+)/g;

/** `realUrl` gives a script's URL as its site knows it, or nothing for one of ours, whose frames are left out. */
export function installStackTraces(global: Global, realUrl: (url: string) => string | undefined): void {
  const restore = (frames: unknown[]): string[] =>
    frames.flatMap((frame) => {
      let isOurs = false;
      const line = String(frame).replace(URL_IN_TRACE, (url) => realUrl(url) ?? ((isOurs = true), url));
      return isOurs ? [] : line;
    });
  const { Error } = global;
  if ('stack' in Error.prototype) {
    // Firefox.
    return hookProperty(Error.prototype, 'stack', {
      get: (_, native) => restore(native().split('\n')).join('\n'),
    });
  }
  if (Reflect.get(Error, 'prepareStackTrace')) return;
  const { toString } = Error.prototype;
  const value = (error: Error, frames: unknown[]): string =>
    [toString.call(error), ...restore(frames)].join('\n    at ');
  Object.defineProperty(Error, 'prepareStackTrace', { value, writable: true, configurable: true });
}
