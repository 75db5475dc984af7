// Chromium leaves a frame that has no URL outside the service worker, so all that it asks for fails.
// The page that made the frame fetches those things instead.
import type { Global } from './types.js';
import { DESTINATION_HEADER } from '../wire.js';
import { pageOf } from './page.js';
import { hookConstructor, hookMethod } from '../../../runtime/hook.js';

const nativeFetch = fetch.bind(self);
const { createObjectURL, revokeObjectURL } = URL;
const { addEventListener } = EventTarget.prototype;
const { getAttribute, setAttribute } = globalThis.Element?.prototype ?? {};

const LOADS: Partial<Record<string, [attribute: string, destination: RequestDestination]>> = {
  img: ['src', 'image'],
  link: ['href', 'style'],
  script: ['src', 'script'],
};

async function load(element: Element, attribute: string, url: string, destination: string): Promise<void> {
  const response = await nativeFetch(url, {
    credentials: 'include',
    headers: { [DESTINATION_HEADER]: destination },
  });
  if (!response.ok) throw new Error(`status ${response.status}`);
  const blob = createObjectURL(await response.blob());
  addEventListener.call(element, 'load', () => revokeObjectURL(blob), { once: true });
  if (element.localName !== 'script') return setAttribute.call(element, attribute, blob);
  // A script element has only one try.
  const again = element.ownerDocument.createElement('script');
  setAttribute.call(again, attribute, blob);
  again.onload = () => (again.remove(), element.dispatchEvent(new Event('load')));
  element.after(again);
}

/** The engines hook one when its `contentWindow` is read, but `frames[0]` leads to it too. It loads as it is added. */
export function watchBlankFrames({ document }: Global): void {
  const hook = ({ target }: Event): unknown => {
    const frame = target as HTMLIFrameElement;
    return frame.localName === 'iframe' && !frame.hasAttribute('src') && frame.contentWindow;
  };
  addEventListener.call(document, 'load', hook, true);
}

export function patchBlankFrame(global: Global, prefix: string): void {
  const retry = (event: Event): void => {
    const element = event.target as Element;
    const [attribute, destination] = LOADS[element.localName] ?? [];
    const url = attribute && getAttribute.call(element, attribute);
    if (!event.isTrusted || !url?.startsWith(prefix)) return;
    event.stopImmediatePropagation();
    load(element, attribute!, url, destination!).catch(() => element.dispatchEvent(new Event('error')));
  };
  const listen = (): void => addEventListener.call(global.document, 'error', retry, true);
  listen();
  // Each of these may remove every listener.
  for (const name of ['open', 'write', 'writeln']) {
    hookMethod(global.Document.prototype, name, (_self, args, stock) => {
      const result = stock(...args);
      listen();
      return result;
    });
  }
  // The global may be handed on to a real page.
  hookMethod(global, 'fetch', (_, args, own) =>
    pageOf(global) ? own(...args) : Reflect.apply(self.fetch, self, args),
  );
  hookConstructor(global, 'XMLHttpRequest', (_, own) => (pageOf(global) ? own() : new XMLHttpRequest()));
}
