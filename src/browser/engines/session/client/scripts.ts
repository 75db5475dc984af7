import { MODULE } from '../../../../protocol/session-link.js';
import { SCRIPT_MARKS, withHeader } from '../../../../protocol/session-markup.js';
import { workerPrelude } from '../../../../protocol/session-page.js';
import { essenceOf, isJavaScript } from '../../../../web/mime.js';
import { renderScript, rewriteScript } from '../../../../web/rewrite/script.js';
import { isHttp } from '../../../../web/url.js';
import { installGateway, type GatewayOptions } from '../../../runtime/gateway.js';
import { hookConstructor } from '../../../runtime/hook.js';
import type { Internals } from './hammerhead.js';
import { requestNow } from './native.js';
import type { Urls } from './urls.js';

const { Blob: NativeBlob } = globalThis;

/** How much of the code that the page has made is remembered, for it to read back. */
const MAX_ORIGINAL_CHARS = 4_000_000;

const isRewritten = (source: string): boolean => source.includes(SCRIPT_MARKS[0]);

function withoutHeader(source: string): string {
  const [start, end] = SCRIPT_MARKS.map((mark) => source.indexOf(mark)) as [number, number];
  return start < 0 || end < start
    ? source
    : source.slice(0, start) + source.slice(end + SCRIPT_MARKS[1].length);
}

/**
 * Rewrites code that the page has made. What needs no change, or is not JavaScript, stays as it is. `prelude` is for
 * a whole script: statements to run first.
 */
export function rewrite(urls: Urls, source: string, prelude?: string, base?: string): string {
  try {
    const bare = withoutHeader(source);
    const script = rewriteScript(bare);
    const url = base ?? urls.resolve('')!.href;
    const code = script ? renderScript(script, { url, specifier: (text) => importUrl(urls, text) }) : bare;
    if (code === bare && !prelude) return source;
    return prelude === undefined ? code : withHeader(code, prelude);
  } catch {
    return source;
  }
}

export function adaptScripts(hammerhead: Internals, urls: Urls): void {
  const originals = new Map<string, string>();
  const { remove$1 } = hammerhead;
  let chars = 0;
  hammerhead.isScriptProcessed = isRewritten;
  hammerhead.remove$1 = (code) => originals.get(code) ?? remove$1(code);
  hammerhead.processScript = (source, whole) => {
    const code = rewrite(urls, source, whole ? '' : undefined);
    if (!whole || code === source || originals.has(code)) return code;
    originals.set(code, hammerhead.remove$1(source));
    chars += code.length;
    for (const oldest of originals.keys()) {
      if (chars <= MAX_ORIGINAL_CHARS) break;
      originals.delete(oldest);
      chars -= oldest.length;
    }
    return code;
  };
}

/** What to import in place of a specifier. A module in a `data:` URL never passes the server, so it is rewritten here. */
function importUrl(urls: Urls, text: string, base?: string): string {
  if (!isJavaScript(essenceOf(/^data:([^,]*),/i.exec(text)?.[1]))) return urls.specifier(text, base);
  const source = requestNow('GET', text).responseText;
  const code = rewrite(urls, source, undefined, 'data:,');
  return code === source ? text : `data:text/javascript,${encodeURIComponent(code)}`;
}

/** `own` is what differs between a page and a worker. */
export function startGateway(urls: Urls, own: Omit<GatewayOptions, 'rewrite'>): void {
  const metas = new WeakMap<ImportMeta, object>();
  installGateway({
    ...own,
    rewrite: (source, base) => rewrite(urls, source, undefined, base),
    import: async (base, native, text, options) => native(importUrl(urls, `${text}`, base), options),
    meta(meta, url) {
      const resolve = (text: string): string => urls.decode(meta.resolve(urls.specifier(`${text}`, url)));
      if (!metas.has(meta)) metas.set(meta, Object.assign(Object.create(null), { url, resolve }));
      return metas.get(meta)!;
    },
  });
}

/** Has each new worker load the client first. */
export function hookWorkers(urls: Urls): void {
  // Shared workers are told apart by their URL, so the same source has to get the same one.
  const copies = new Map<string, string>();
  const proxied = (url: URL, isModule: boolean): string => {
    if (isHttp(url) && url.origin !== urls.here.origin)
      throw new DOMException(
        `Script at '${url}' cannot be accessed from origin '${urls.here.origin}'.`,
        'SecurityError',
      );
    if (isHttp(url)) return urls.encode(url, { ...MODULE, window: isModule ? 'module' : 'classic' });
    try {
      const { id, basePath, origin, crossOrigin, dictionary, version, initiator, ancestors, policy } =
        urls.settings;
      const settings = {
        id,
        basePath,
        origin,
        crossOrigin,
        dictionary,
        version,
        initiator,
        ancestors,
        policy,
      };
      const prelude = workerPrelude({ ...settings, url: urls.here.href }, isModule);
      const source = rewrite(urls, requestNow('GET', url.href).responseText, prelude);
      if (!copies.has(source))
        copies.set(source, URL.createObjectURL(new NativeBlob([source], { type: 'text/javascript' })));
      return copies.get(source)!;
    } catch {
      // The constructor will report it.
      return url.href;
    }
  };
  for (const name of ['Worker', 'SharedWorker']) {
    hookConstructor(globalThis, name, (args, native) => {
      const url = args.length > 0 ? urls.resolve(`${args[0]}`) : undefined;
      return url ? native(proxied(url, args[1]?.type === 'module'), ...args.slice(1)) : native(...args);
    });
  }
}
