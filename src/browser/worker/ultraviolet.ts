import { mendUltraviolet } from '../mends/worker/ultraviolet.js';
import { asBareClient, type StockBareClient } from './bare-client.js';
import { fetchText, once, withRuntime } from './files.js';
import { scope, type Injection, type MendedEngine, type WorkerEngine } from './types.js';

/** The rewriter, of which the worker makes one for each request. */
export interface Rewriter {
  meta: { url: URL; base: URL; origin: string };
  rewriteHtml(html: string, options?: object): string;
  cookie: object;
}

export interface UltravioletConfig {
  prefix: string;
  bundle: string;
  client: string;
  handler: string;
  config: string;
  sw?: string;
  inject?: Injection[];
  encodeUrl(url: string): string;
  decodeUrl(encoded: string): string;
  construct?(rewriter: Rewriter, where: string): void;
}

export interface UltravioletWorker {
  config: UltravioletConfig;
  bareClient: StockBareClient;
  fetch(event: Pick<FetchEvent, 'request'>): Promise<Response>;
}

declare const __uv$config: UltravioletConfig;
declare const UVServiceWorker: new (config: UltravioletConfig) => UltravioletWorker;

/** The stock worker looks for the exact text `<head>` or `<body>`, which many pages do not have. */
function inject(html: string, host: string, injections: Injection[]): string {
  const additions = (place: string): string =>
    injections
      .flatMap((each) =>
        (each.injectTo ?? 'head') === place && new RegExp(each.host).test(host) ? [each.html] : [],
      )
      .join('');
  const after = (tag: RegExp, text: string, otherwise: number): string => {
    const found = tag.exec(html);
    const at = found ? found.index + found[0].length : otherwise;
    return html.slice(0, at) + text + html.slice(at);
  };
  html = after(/<body(\s[^>]*)?>/i, additions('body'), html.length);
  return after(/<head(\s[^>]*)?>/i, additions('head'), /^\s*<!doctype[^>]*>/i.exec(html)?.[0].length ?? 0);
}

export function createUltraviolet(): MendedEngine & { stock: UltravioletWorker } {
  const { root, classic } = scope.__proxyctl;
  // A front end from a guide may bring its own uv.config.js; a ProxyFrame goes by the server's settings.
  const configPath = `${root}${classic ? 'uv' : 'proxyctl'}/uv.config.js`;
  importScripts(`${root}uv/uv.bundle.js`, configPath);
  importScripts(__uv$config.sw ?? `${root}uv/uv.sw.js`);

  let injections: Injection[] = [];
  const config: UltravioletConfig = {
    ...__uv$config,
    ...(!classic && { config: configPath }),
    inject: undefined,
    construct(rewriter, where) {
      __uv$config.construct?.(rewriter, where);
      const { rewriteHtml } = rewriter;
      Object.defineProperty(rewriter, 'rewriteHtml', {
        configurable: true,
        value: (html: string, options?: { document?: boolean }) =>
          rewriteHtml(options?.document ? inject(html, rewriter.meta.url.host, injections) : html, options),
      });
    },
  };
  const stock = new UVServiceWorker(config);
  const plain = [config.client, config.handler, config.config].map((path) => [
    path,
    once(() => fetchText(path)),
  ]);

  const engine: WorkerEngine = {
    prefix: location.origin + config.prefix,
    encode: (url) => engine.prefix + config.encodeUrl(url),
    decode: (proxied) => config.decodeUrl(proxied.slice(engine.prefix.length)),
    scripts: {
      ...Object.fromEntries(plain),
      [config.bundle]: once(() =>
        withRuntime(config.bundle, { engine: 'ultraviolet', prefix: config.prefix }),
      ),
    },
    async start(overrides) {
      injections = overrides.inject ?? __uv$config.inject ?? [];
    },
    respond: (event, send) =>
      stock.fetch.call(Object.create(stock, { bareClient: { value: asBareClient(send) } }), event),
  };
  return { ...mendUltraviolet(engine, stock), stock };
}
