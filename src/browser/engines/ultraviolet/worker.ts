import { asBareClient, pageCarrier, type StockBareClient } from '../service-worker/worker/bare-client.js';
import { fetchText, once, withRuntime } from '../service-worker/worker/files.js';
import { withRequest } from '../service-worker/worker/requests.js';
import { scope, type Injection, type WorkerEngine } from '../service-worker/worker/types.js';
import { MODULE_WORKER } from '../service-worker/wire.js';
import { patchUltravioletRewriter } from './rewriter.js';
import type { Ultraviolet } from './types.js';

/** The rewriter, of which the worker makes one for each request. */
interface Rewriter {
  meta: { url: URL; base: URL; origin: string };
  rewriteHtml(html: string, options?: object): string;
  cookie: object;
}

interface UltravioletConfig {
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

interface UltravioletWorker {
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

/** How the engine starts itself in a worker, with a call that a module may not make. */
const PROLOGUE = /^if \(!self\.__uv\) \{.*?importScripts\((.*?)\);\s*\}/s;

function withImports(source: string): string {
  return source.replace(PROLOGUE, (_, scripts: string) =>
    (JSON.parse(`[${scripts}]`) as string[]).map((path) => `import ${JSON.stringify(path)};`).join(''),
  );
}

export function createUltraviolet(): WorkerEngine {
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
      // Its jar opens a database for each request, and never closes one.
      Object.assign(rewriter.cookie, { db: async () => null, getCookies: async () => [] });
      patchUltravioletRewriter(rewriter as unknown as Ultraviolet);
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
    name: 'ultraviolet',
    prefix: location.origin + config.prefix,
    firstScript: /<script __uv-script=/,
    pageCarrier: classic ? pageCarrier(stock.bareClient) : undefined,
    encode: (url) => url.replace(/^[^#]*/, (page) => engine.prefix + config.encodeUrl(page)),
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
    async respond(event, send) {
      const { url, destination } = event.request;
      const isWorker = destination.endsWith('worker');
      const forThisRequest = Object.create(stock, { bareClient: { value: asBareClient(send) } });
      // It does not know shared workers.
      const response = await stock.fetch.call(
        forThisRequest,
        isWorker ? withRequest(event, { destination: 'worker' }) : event,
      );
      const isModule = isWorker && url.endsWith(MODULE_WORKER) && response.body;
      return isModule ? new Response(withImports(await response.text()), response) : response;
    },
  };
  return engine;
}
