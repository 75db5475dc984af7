import type { Global, HookedRealm } from '../../page/types.js';
import { mendUltravioletRewriter, SHADOW } from '../ultraviolet-rewriter.js';
import { onlyIf, type Emitter, type Ultraviolet } from '../ultraviolet-types.js';
import { MODULE_WORKER } from '../wire.js';
import { wrapAccessor, wrapConstructor, wrapMethod } from './intercept.js';
import { rewriteMarkup } from './markup.js';
import { proxiedParent } from './outer.js';

type InPage = Ultraviolet & { hooks: Record<'fetch' | 'location' | 'workers', Emitter> };

const nativeOpen = globalThis.open;

/** What the rules of ultraviolet-script.ts call. */
function addScriptHelpers(uv: InPage, global: Global): void {
  Object.assign(uv, {
    $assign: (current: unknown, value: unknown) =>
      current === global.location ? uv.rewriteUrl(value) : value,
    $meta: (meta: object, url: string) =>
      Object.assign(meta, { url, resolve: (path: string) => new URL(path, url).href }),
  });
  for (const name of ['setTimeout', 'setInterval']) {
    wrapMethod(global, name, (stock, [code, ...rest]) =>
      stock(typeof code === 'string' ? uv.js.rewrite(code) : code, ...rest),
    );
  }
}

/** The browser would send it past the service worker, and so show it to the proxy's server. */
function refuseSynchronousRequests({ XMLHttpRequest: { prototype }, DOMException }: Global): void {
  const synchronous = new WeakMap<XMLHttpRequest, boolean>();
  wrapMethod(prototype, 'open', (stock, args, request) => {
    synchronous.set(request, args.length > 2 && !args[2]);
    return stock(...args);
  });
  wrapMethod(prototype, 'send', (stock, args, request) => {
    if (!synchronous.get(request)) return stock(...args);
    throw new DOMException('Ultraviolet cannot carry a synchronous XMLHttpRequest.', 'NetworkError');
  });
}

function mendDocument(uv: InPage, global: Global): void {
  refuseSynchronousRequests(global);
  const { Element, HashChangeEvent, CSSStyleSheet } = global;
  // It would fake the event, and make no entry in the history.
  uv.hooks.location.removeAllListeners('hashchange');
  uv.hooks.location.on('hashchange', (_: string, url: string) => (global.location.hash = new URL(url).hash));
  for (const name of ['oldURL', 'newURL']) {
    wrapAccessor(HashChangeEvent.prototype, name, { get: (_, stock) => uv.sourceUrl(stock()) });
  }

  // It would show proxied addresses, and go to unproxied ones. Sites test for it, as it is new.
  Reflect.deleteProperty(global, 'navigation');
  wrapAccessor(global, 'frameElement', {
    get: (_, stock) => (proxiedParent(global as unknown as Window) ? stock() : null),
  });
  wrapAccessor(global.Document.prototype, 'domain', { get: (_, stock) => stock().replace(/:\d+$/, '') });
  wrapMethod(global.Range.prototype, 'createContextualFragment', (stock, [markup], range: Range) =>
    stock(rewriteMarkup(global, markup, range.startContainer)),
  );

  // Its own hook misses in a srcdoc frame.
  wrapAccessor(global.Node.prototype, 'baseURI', { get: (_, stock) => uv.sourceUrl(stock()) });
  // It drops the target and the features.
  wrapMethod(global, 'open', (_, [url, ...rest]) =>
    Reflect.apply(nativeOpen, global, [url && uv.rewriteUrl(url), ...rest]),
  );
  wrapMethod(Element.prototype, 'getAttributeNames', (stock) =>
    stock().filter((name: string) => !name.startsWith(SHADOW)),
  );
  wrapMethod(Element.prototype, 'removeAttribute', (stock, [name]) => (stock(SHADOW + name), stock(name)));
  wrapMethod(Element.prototype, 'setAttribute', (stock, [name, value]) => {
    if (String(name).toLowerCase() !== 'formaction') return stock(name, value);
    stock(`${SHADOW}formaction`, value);
    return stock(name, uv.rewriteUrl(value));
  });
  for (const name of ['insertRule', 'replace', 'replaceSync']) {
    wrapMethod(CSSStyleSheet.prototype, name, (stock, [css, ...rest]) => stock(uv.rewriteCSS(css), ...rest));
  }
}

export function mendUltravioletPage({ global }: HookedRealm): void {
  const uv = (global as unknown as { __uv: InPage }).__uv;
  mendUltravioletRewriter(uv);
  addScriptHelpers(uv, global);

  // It would take a Request for the text of an address.
  onlyIf(
    uv.hooks.fetch,
    'request',
    ({ data }) => Object.prototype.toString.call(data.input) !== '[object Request]',
  );
  const marked = (proxied: string, options?: WorkerOptions): string =>
    proxied + (options?.type === 'module' ? MODULE_WORKER : '');
  uv.hooks.workers.on('worker', ({ data }) => (data.url = marked(data.url, data.options)));
  wrapConstructor(global, 'SharedWorker', ([script, options]) => [
    marked(uv.rewriteUrl(script), options),
    options,
  ]);
  if (global.document) mendDocument(uv, global);
}
