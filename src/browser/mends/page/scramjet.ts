import type { HookedRealm } from '../../page/types.js';
import { wrapAccessor } from './intercept.js';
import { storageView } from './scramjet-storage.js';

export const SHADOW = 'scramjet-attr-';

const STORAGES = ['localStorage', 'sessionStorage'] as const;
const storageGetters = STORAGES.map((name) => Object.getOwnPropertyDescriptor(self, name)?.get);

export function mendScramjetPage({ global, url }: HookedRealm): void {
  if (!global.document) return;

  wrapAccessor(global.Node.prototype, 'baseURI', {
    get(node: Node) {
      const base = (node.ownerDocument ?? (node as Document))
        .querySelector('base[href]')
        ?.getAttribute('href');
      return base && URL.canParse(base, url()) ? new URL(base, url()).href : url().href;
    },
  });
  // A sandboxed frame is outside the service worker. The engine drops the attribute, but misses this way to it.
  wrapAccessor(global.HTMLIFrameElement.prototype, 'sandbox', {
    set: (frame, flags) => frame.setAttribute('sandbox', flags),
  });
  STORAGES.forEach((name, index) => {
    const value = storageView(storageGetters[index]!.call(global) as Storage, () => `${url().host}@`);
    Object.defineProperty(global, name, { value, configurable: true, enumerable: true, writable: true });
  });
}
