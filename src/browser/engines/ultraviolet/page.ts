import { hookConstructor, hookMethod, hookProperty, type Global } from '../../runtime/hook.js';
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
  Object.assign(uv, {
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
  const { Element, HashChangeEvent, CSSStyleSheet } = global;
  // It would fake the event, and make no entry in the history.
  uv.hooks.location.removeAllListeners('hashchange');
  uv.hooks.location.on('hashchange', (_: string, url: string) => (global.location.hash = new URL(url).hash));
  for (const name of ['oldURL', 'newURL']) {
    hookProperty(HashChangeEvent.prototype, name, { get: (_, stock) => uv.sourceUrl(stock()) });
  }

  // It would show proxied addresses, and go to unproxied ones. Sites test for it, as it is new.
  Reflect.deleteProperty(global, 'navigation');
  hookProperty(global, 'frameElement', {
    get: (_, stock) => (proxiedParent(global as unknown as Window) ? stock() : null),
  });
  hookProperty(global.Document.prototype, 'domain', { get: (_, stock) => stock().replace(/:\d+$/, '') });
  hookMethod(global.Range.prototype, 'createContextualFragment', (range: Range, [markup], stock) =>
    stock(rewriteMarkup(global, markup, range.startContainer)),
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
  hookMethod(
    Element.prototype,
    'removeAttribute',
    (_self, [name], stock) => (stock(SHADOW + name), stock(name)),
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

  // It would take a Request for the text of an address.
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
    // Rewritten code leaves its own engine on the window that it posts to.
    callerOf: (view) => Reflect.get(view, '__uv$source')?.hooks.window,
    patch,
  };
}
