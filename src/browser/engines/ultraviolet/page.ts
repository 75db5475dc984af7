import { hookArguments, hookConstructor, hookMethod, hookProperty, type Global } from '../../runtime/hook.js';
import { rewriteMarkup } from '../service-worker/page/markup.js';
import { proxiedParent } from '../service-worker/page/page.js';
import type { PageEngine, Realm } from '../service-worker/page/types.js';
import { MODULE_WORKER } from '../service-worker/wire.js';
import { patchUltravioletRewriter, proxiedData, SHADOW } from './rewriter.js';
import { onlyIf, type Emitter, type Ultraviolet } from './types.js';

type InPage = Ultraviolet & { hooks: Record<'fetch' | 'location' | 'workers', Emitter> };

const nativeOpen = globalThis.open;

const uvOf = (global: object): InPage => Reflect.get(global, '__uv');

/** What the rules of script.ts call. */
function addScriptHelpers(uv: InPage, global: Global): void {
  const $get = Reflect.get(uv, '$get') as (value: unknown) => unknown;
  Object.assign(uv, {
    // A script's own global variable named `parent` may hold anything.
    $get: (value: unknown) => (Object(value) === value ? $get(value) : value),
    $assign: (current: unknown, value: unknown) =>
      current === global.location ? uv.rewriteUrl(value) : value,
    $meta: (meta: object, url: string) =>
      Object.assign(meta, { url, resolve: (path: string) => new URL(path, url).href }),
  });
  for (const name of ['setTimeout', 'setInterval']) {
    hookMethod(global, name, (_self, [code, ...rest], stock) =>
      stock(typeof code === 'string' ? uv.js.rewrite(code) : code, ...rest),
    );
  }
}

/** It hooks the constructor of plain functions alone. */
function patchFunctionConstructors(uv: InPage, global: Global): void {
  for (const kind of ['async function', 'function*', 'async function*']) {
    const prototype = Object.getPrototypeOf(global.eval(`(${kind}(){})`)) as { constructor: () => unknown };
    const rewrite = (args: unknown[]): unknown[] => {
      // Only inside such a function are `await` and `yield` read rightly.
      const head = `(${kind}(){`;
      const body = uv.js.rewrite(`${head}${args.at(-1) ?? ''}\n})`).slice(head.length, -'\n})'.length);
      return [...args.slice(0, -1), body];
    };
    const value = new Proxy(prototype.constructor, {
      apply: (native, self, args) => Reflect.apply(native, self, rewrite(args)),
      construct: (native, args, target) => Reflect.construct(native, rewrite(args), target),
    });
    Object.defineProperty(prototype, 'constructor', { value });
  }
}

/** A Request's URL is proxied, and so a key that is given as text has to be. */
function patchCaches(uv: InPage, { Cache, CacheStorage }: Global): void {
  const key = (request: unknown): unknown =>
    typeof request === 'string' || request instanceof URL ? uv.rewriteUrl(request) : request;
  const first = (args: unknown[]): unknown => args.length > 0 && (args[0] = key(args[0]));
  for (const name of ['add', 'put', 'match', 'matchAll', 'keys', 'delete'])
    hookArguments(Cache?.prototype, name, first);
  hookArguments(Cache?.prototype, 'addAll', (args) => (args[0] = [...args[0]].map(key)));
  hookArguments(CacheStorage?.prototype, 'match', first);
}

/** The browser would send it past the service worker, and so show it to the proxy's server. */
function refuseSynchronousRequests({ XMLHttpRequest: { prototype }, DOMException }: Global): void {
  const synchronous = new WeakMap<XMLHttpRequest, boolean>();
  hookMethod(prototype, 'open', (request, args, stock) => {
    synchronous.set(request, args.length > 2 && !args[2]);
    return stock(...args);
  });
  hookMethod(prototype, 'send', (request, args, stock) => {
    if (!synchronous.get(request)) return stock(...args);
    throw new DOMException('Ultraviolet cannot carry a synchronous XMLHttpRequest.', 'NetworkError');
  });
}

function patchDocument(uv: InPage, global: Global): void {
  refuseSynchronousRequests(global);
  const { Element, CSSStyleSheet } = global;
  // It would fake the event, and make no entry in the history.
  uv.hooks.location.removeAllListeners('hashchange');
  uv.hooks.location.on('hashchange', (_: string, url: string) => (global.location.hash = new URL(url).hash));

  // It would show proxied URLs, and go to unproxied ones. Sites test for it, as it is new.
  Reflect.deleteProperty(global, 'navigation');
  hookProperty(global, 'frameElement', {
    get: (_, stock) => (proxiedParent(global as unknown as Window) ? stock() : null),
  });
  hookProperty(global.Document.prototype, 'domain', { get: (_, stock) => stock().replace(/:\d+$/, '') });
  hookMethod(global.Range.prototype, 'createContextualFragment', (_, [markup], stock) =>
    stock(rewriteMarkup(global, markup)),
  );

  // Its own hook misses in a srcdoc frame.
  hookProperty(global.Node.prototype, 'baseURI', { get: (_, stock) => uv.sourceUrl(stock()) });
  // It drops the target and the features.
  hookMethod(global, 'open', (_, [url, ...rest]) => {
    const popup = Reflect.apply(nativeOpen, global, [url && uv.rewriteUrl(url), ...rest]) as Window | null;
    // Logins open a blank popup first, and then set its `location`.
    if (popup && !url && !uvOf(popup)) Reflect.get(self, '__uvHook')(popup);
    return popup;
  });
  hookMethod(Element.prototype, 'getAttributeNames', (_self, _args, stock) =>
    stock().filter((name: string) => !name.startsWith(SHADOW)),
  );
  hookMethod(Element.prototype, 'setAttribute', (element, [name, value], stock) => {
    const key = String(name).toLowerCase();
    if (key !== 'formaction' && !(key === 'data' && element.localName === 'object'))
      return stock(name, value);
    stock(SHADOW + key, value);
    return stock(name, uv.rewriteUrl(value));
  });
  hookProperty(global.HTMLObjectElement.prototype, 'data', {
    get: (_, stock) => uv.sourceUrl(stock()),
    set: (object, url) => object.setAttribute('data', url),
  });
  // D3 gives an SVG image its URL this way.
  hookArguments(Element.prototype, 'setAttributeNS', (args, element) => {
    if (!/^(xlink:)?href$/.test(args[1]) || !/^(image|use|a)$/.test(element.localName)) return;
    element.setAttribute(`${SHADOW}href`, args[2]);
    args[2] = uv.rewriteUrl(args[2]);
  });
  hookMethod(Element.prototype, 'getAttributeNS', (element, args, stock) => {
    const value = stock(...args) as string | null;
    return value && args[1] === 'href' ? (element.getAttribute(`${SHADOW}href`) ?? value) : value;
  });
  for (const name of ['insertRule', 'replace', 'replaceSync']) {
    hookMethod(CSSStyleSheet.prototype, name, (_self, [css, ...rest], stock) =>
      stock(uv.rewriteCSS(css), ...rest),
    );
  }
}

function patch({ global, page }: Realm): void {
  const uv = uvOf(global);
  if (String(uv.meta.base ?? 'about:').startsWith('about:') && global !== globalThis)
    uv.meta.base = page().url();
  patchUltravioletRewriter(uv);
  addScriptHelpers(uv, global);
  patchFunctionConstructors(uv, global);
  patchCaches(uv, global);

  // It would take a Request for the text of a URL.
  onlyIf(
    uv.hooks.fetch,
    'request',
    ({ data }) => Object.prototype.toString.call(data.input) !== '[object Request]',
  );
  const marked = (proxied: string, options?: WorkerOptions): string =>
    (/^data:/i.test(proxied) ? proxiedData(uv, proxied) : proxied) +
    (options?.type === 'module' ? MODULE_WORKER : '');
  uv.hooks.workers.on('worker', ({ data }) => (data.url = marked(data.url, data.options)));
  hookConstructor(global, 'SharedWorker', ([script, options], native) =>
    native(marked(uv.rewriteUrl(script), options), options),
  );
  // Our patch puts this into the messages that it posts. A blank frame's URL has none.
  Object.defineProperty(uv, 'siteOrigin', { get: () => page().origin });
  if (global.document) patchDocument(uv, global);
}

export function ultravioletPage(): PageEngine {
  // The engine insists on it, and a module worker has no place to set it.
  Reflect.set(self, '__uv$cookies', '');
  return {
    shadow: SHADOW,
    urlOf: (global) => new URL(uvOf(global).meta.url.href),
    proxiedUrl: (global, url) => uvOf(global).rewriteUrl(url),
    realUrl: (global, proxied) => uvOf(global).sourceUrl(proxied),
    rewriteScript: (global, source) => uvOf(global).js.rewrite(source),
    sourceOfScript: (global, _, code) => uvOf(global).js.source(code),
    storagePrefix: ({ origin }) => `__uv$${origin}@`,
    // Rewritten code leaves its own engine on the window that it posts to.
    callerOf: (view) => Reflect.get(view, '__uv$source')?.hooks.window,
    patch,
  };
}
