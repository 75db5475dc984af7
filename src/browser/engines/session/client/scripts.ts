import { workerPrelude } from '../../../../protocol/session-page.js';
import { fillTemplate, rewriteScript, RUNTIME, type Runtime } from '../../../../protocol/session-script.js';
import type { Loose } from './hammerhead.js';
import { hookArguments } from './hooks.js';
import type { Urls } from './urls.js';

const HEADER = /\/\*hammerhead\|script\|start\*\/[^]*?\/\*hammerhead\|script\|processing-header-end\*\//g;
const { XMLHttpRequest: NativeXhr, Blob: NativeBlob } = globalThis;
const { open, send } = NativeXhr.prototype;

/** A blocking request that goes to `url` as it stands. */
export function requestNow(method: string, url: string, body?: string): XMLHttpRequest {
  const request = new NativeXhr();
  open.call(request, method, url, false);
  send.call(request, body);
  return request;
}

/** Rewrites code that the page has made. What needs no change, or is not JavaScript, stays as it is. */
export function rewrite(urls: Urls, source: string, prelude?: string): string {
  try {
    const bare = source.replace(HEADER, '');
    const template = rewriteScript(bare);
    if (!prelude && template.join('').length === bare.length && template.length === 2) return source;
    return fillTemplate(template, {
      url: urls.resolve('')!.href,
      specifier: (text) => urls.specifier(text),
      prelude,
    });
  } catch {
    return source;
  }
}

/** `own` is what differs between a page and a worker. */
export function installRuntime(urls: Urls, own: Partial<Runtime>): void {
  const same = (value: unknown): unknown => value;
  const specifier: Runtime['specifier'] = (base, text) => urls.specifier(String(text), base);
  const metas = new WeakMap<object, object>();
  const runtime: Runtime = {
    value: same,
    view: same,
    index: same,
    assign: (_current, value) => value,
    code: (source) => (typeof source === 'string' ? rewrite(urls, source) : source),
    specifier,
    meta(meta: Loose, url) {
      const resolve = (text: string): string => urls.decode(meta.resolve(specifier(url, text)));
      if (!metas.has(meta)) metas.set(meta, Object.assign(Object.create(null), { url, resolve }));
      return metas.get(meta)!;
    },
    start() {},
    ...own,
  };
  Object.defineProperty(globalThis, RUNTIME, { value: Object.freeze(runtime), configurable: true });
}

/** Has each new worker load the client first. */
export function hookWorkers(urls: Urls): void {
  // Shared workers are told apart by their address, so the same source has to get the same one.
  const copies = new Map<string, string>();
  const proxy = (args: Loose[]): void => {
    const url = args.length > 0 ? urls.resolve(String(args[0])) : undefined;
    const isModule = args[1]?.type === 'module';
    if (!url) return;
    if (/^https?:$/.test(url.protocol))
      return void (args[0] = urls.format(url, `*${isModule ? 'module' : 'classic'}!s`));
    try {
      const prelude = workerPrelude({ ...urls.settings, cookie: '', url: urls.here.href }, isModule);
      const source = rewrite(urls, requestNow('GET', url.href).responseText, prelude);
      if (!copies.has(source))
        copies.set(source, URL.createObjectURL(new NativeBlob([source], { type: 'text/javascript' })));
      args[0] = copies.get(source);
    } catch {
      // The constructor will report it.
    }
  };
  hookArguments(globalThis, 'Worker', proxy);
  hookArguments(globalThis, 'SharedWorker', proxy);
}
