// Chromium writes the headers of a service worker's response as UTF-8, and reads them back as bytes.
import { fromUtf8Bytes } from '../../web/bytes.js';
import { hookMethod, override } from './hook.js';

const isChromium = 'userAgentData' in navigator;
const { Headers } = self;
const restore = (value: string): string => fromUtf8Bytes(value) ?? value;

/** For a response that a service worker made. */
export function withHeaderBytes(response: Response): Response {
  const pairs = isChromium ? [...response.headers] : [];
  if (!pairs.some(([, value]) => /[\x80-\xff]/.test(value))) return response;
  return override(response, {
    headers: new Headers(pairs.map(([name, value]): [string, string] => [name, restore(value)])),
  });
}

export function restoreXhrHeaderBytes(): void {
  for (const name of isChromium ? (['getResponseHeader', 'getAllResponseHeaders'] as const) : [])
    hookMethod(XMLHttpRequest.prototype, name, (_, args, native) => {
      const value: string | null = native(...args);
      return value && restore(value);
    });
}
