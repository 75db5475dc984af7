import { isomorphicEncode } from '../../../web/bytes.js';
import { decode } from '../../../web/charset.js';
import { defineGlobal, hookProperty, hookResult, original, type Global } from '../../runtime/hook.js';
import { setup } from '../service-worker/page/page.js';
import type { PageEngine, Realm } from '../service-worker/page/types.js';
import type { ScramjetClient } from './hook-types.js';
import { runHooks, type PageHook } from './hooks.js';
import { installScramjetRewriters, SHADOW, type Meta } from './rewriters.js';

const clientOf = (global: Global): ScramjetClient & { meta: Meta; locationProxy: object } =>
  Reflect.get(global, Symbol.for('scramjet client global'));

const { getAttribute } = globalThis.Element?.prototype ?? {};

/** It wraps what a window posts, to name the sender. A patch turns off its own unwrapping, in listeners. */
function unwrapMessages({ MessageEvent }: Global): void {
  type Wrapped = { $scramjet$origin?: string; $scramjet$data: unknown } | undefined;
  const dataOf = original(MessageEvent.prototype, 'data', 'get');
  const wrapperOf = (event: MessageEvent): Wrapped =>
    dataOf(event)?.$scramjet$messagetype === 'window' ? dataOf(event) : undefined;
  hookProperty(MessageEvent.prototype, 'data', {
    get: (event, native) => (wrapperOf(event) ? wrapperOf(event)!.$scramjet$data : native()),
  });
  hookProperty(MessageEvent.prototype, 'origin', {
    get: (event, native) => wrapperOf(event)?.$scramjet$origin ?? native(),
  });
}

function patch({ global, page }: Realm): void {
  const url = (): URL => page().url();
  // Our patch puts this into the messages that it posts. A blank frame's URL has none.
  Object.defineProperty(clientOf(global), 'siteOrigin', { get: () => page().origin });
  // It gives each of the two a stand-in of its own.
  global.Function.prototype.constructor = global.Function;
  hookResult(global.CacheStorage?.prototype, 'keys', async (names: Promise<string[]>) =>
    (await names).flatMap((name) => name.split(`${url().origin}@`).slice(1, 2)),
  );
  if (!global.document) return;

  // A page may have a global variable of this name. The engine would drop its value.
  hookProperty(global, 'origin', { set: (_, value) => defineGlobal('origin', value, global) });

  unwrapMessages(global);
  Object.defineProperty(clientOf(global).locationProxy, 'ancestorOrigins', {
    configurable: true,
    get() {
      const origins = [...page().ancestors];
      const contains = (origin: string): boolean => origins.includes(origin);
      return Object.assign(origins, { item: (index: number) => origins[index] ?? null, contains });
    },
  });
  // It makes a new stand-in at each read.
  const styles = new WeakMap<HTMLElement, CSSStyleDeclaration>();
  hookProperty(global.HTMLElement.prototype, 'style', {
    get: (element, stock) => styles.get(element) ?? styles.set(element, stock()).get(element),
  });
  hookProperty(global.Node.prototype, 'baseURI', {
    get(node: Node) {
      const base = (node.ownerDocument ?? (node as Document))
        .querySelector('base[href]')
        ?.getAttribute('href');
      return base && URL.canParse(base, url()) ? new URL(base, url()).href : url().href;
    },
  });
}

export function scramjetPage(): PageEngine {
  const rewriters = installScramjetRewriters(setup, () => setup.page?.url());
  return {
    shadow: SHADOW,
    urlOf: (global) => new URL(clientOf(global).url),
    proxiedUrl: (global, url) => rewriters.proxiedUrl(url, clientOf(global).meta),
    realUrl: (_, proxied) => rewriters.realUrl(proxied),
    rewriteScript: (global, source, isModule) =>
      rewriters.script(source, '(inline script)', clientOf(global).meta, isModule) as string,
    sourceOfScript(_, script, code) {
      const source = getAttribute.call(script, `${SHADOW}script-source-src`);
      return source ? decode(isomorphicEncode(atob(source)), 'utf-8') : code;
    },
    storagePrefix: ({ host }) => `${host}@`,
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
