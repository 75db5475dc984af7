import { defineGlobal, hookProperty, type Global } from '../../runtime/hook.js';
import { setup } from '../service-worker/page/page.js';
import type { PageEngine, Realm } from '../service-worker/page/types.js';
import type { ScramjetClient } from './hook-types.js';
import { runHooks, type PageHook } from './hooks.js';
import { installScramjetRewriters, type Meta } from './rewriters.js';
import { storageView } from './storage.js';

const clientOf = (global: Global): ScramjetClient & { meta: Meta } =>
  Reflect.get(global, Symbol.for('scramjet client global'));

const STORAGES = ['localStorage', 'sessionStorage'] as const;
const storageGetters = STORAGES.map((name) => Object.getOwnPropertyDescriptor(self, name)?.get);

function patch({ global, page }: Realm): void {
  const url = (): URL => page().url();
  // Our patch puts this into the messages that it posts. A blank frame's URL has none.
  Object.defineProperty(clientOf(global), 'siteOrigin', { get: () => page().origin });
  if (!global.document) return;

  // A page may have a global variable of this name. The engine would drop its value.
  hookProperty(global, 'origin', { set: (_, value) => defineGlobal('origin', value, global) });

  hookProperty(global.Node.prototype, 'baseURI', {
    get(node: Node) {
      const base = (node.ownerDocument ?? (node as Document))
        .querySelector('base[href]')
        ?.getAttribute('href');
      return base && URL.canParse(base, url()) ? new URL(base, url()).href : url().href;
    },
  });
  // A sandboxed frame is outside the service worker. The engine drops the attribute, but misses this way to it.
  hookProperty(global.HTMLIFrameElement.prototype, 'sandbox', {
    set: (frame, flags) => frame.setAttribute('sandbox', flags),
  });
  STORAGES.forEach((name, index) => {
    const value = storageView(storageGetters[index]!.call(global) as Storage, () => `${url().host}@`);
    Object.defineProperty(global, name, { value, configurable: true, enumerable: true, writable: true });
  });
}

export function scramjetPage(): PageEngine {
  const urls = installScramjetRewriters(setup, () => setup.page?.url());
  return {
    shadow: 'scramjet-attr-',
    urlOf: (global) => new URL(clientOf(global).url),
    proxiedUrl: (global, url) => urls.proxiedUrl(url, clientOf(global).meta),
    realUrl: (_, proxied) => urls.realUrl(proxied),
    // Rewritten code leaves an object of its own realm on the window that it posts to.
    callerOf: (view) =>
      Reflect.get(view, Symbol.for('scramjet realm pollutant'))?.constructor.constructor(
        'return globalThis',
      )(),
    patch,
    afterPatches({ global, report }) {
      runHooks((Reflect.get(setup, 'hooks') ?? []) as PageHook[], clientOf(global), (name, error) => {
        console.error(`The hook ${name} failed:`, error);
        report('hook', `${name}: ${error}`);
      });
    },
  };
}
