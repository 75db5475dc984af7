import type { Codec } from '../../../protocol/codecs.js';
import { isomorphicDecode } from '../../../web/bytes.js';
import { inStore, openDatabase } from '../../network/database.js';
import { failure } from '../../transports/failures.js';
import { CONTROL_PATH } from '../service-worker/messages.js';
import { asBareClient } from '../service-worker/worker/bare-client.js';
import { fetchFile, fetchText, once, withRuntime } from '../service-worker/worker/files.js';
import { currentFlags } from '../service-worker/worker/overrides.js';
import { withRequest } from '../service-worker/worker/requests.js';
import { scope, type WorkerEngine } from '../service-worker/worker/types.js';
import { runOwnWorker, type ScramjetWorker } from './own-worker.js';
import { installScramjetRewriters } from './rewriters.js';

declare const $scramjetLoadWorker: () => { ScramjetServiceWorker: new () => ScramjetWorker };

const STORES = ['config', 'cookies', 'redirectTrackers', 'referrerPolicies', 'publicSuffixList'];
const openOurs = (): IDBOpenDBRequest => openDatabase('proxyctl-scramjet', STORES);

/**
 * Scramjet's worker opens `$scramjet` without making its stores, and an old or empty copy then breaks it
 * for good. It gets a database of ours instead, which is made right whoever opens it first.
 */
function divertDatabase(): void {
  const open = indexedDB.open.bind(indexedDB);
  indexedDB.open = (name, version) => {
    if (name !== '$scramjet') return open(name, version);
    const request = openOurs();
    request.addEventListener(
      'success',
      () => (request.result.onversionchange = () => request.result.close()),
    );
    return request;
  };
}

export function createScramjet(): WorkerEngine {
  const { manifest, root, codec: codecSource, hooks, ownWorker } = scope.__proxyctl;
  const pathOf = (reference: string): string => new URL(reference, location.origin + root).pathname;
  const prefix = pathOf(manifest.scramjet.prefix);
  const { wasm, all, sync } = manifest.scramjet.files;
  // A worker is controlled only if its script lies in our scope.
  const files = { wasm: pathOf(wasm), all: pathOf(all), sync: `${prefix}${CONTROL_PATH}sync.js` };
  const codec = new Function(`return ${codecSource}`)() as Codec;

  // Before the engine's bundle runs, which is when it looks for them.
  installScramjetRewriters(scope.__proxyctl);
  importScripts(files.all);
  divertDatabase();
  const stock = new ($scramjetLoadWorker().ScramjetServiceWorker)();
  const { fetch: stockFetch, loadConfig } = stock;

  const wasmScript = once(async () => {
    const bytes = new Uint8Array(await (await fetchFile(files.wasm)).arrayBuffer());
    if (isomorphicDecode(bytes.subarray(0, 4)) !== '\0asm')
      throw new Error(`${files.wasm} is not WebAssembly.`);
    return `self.document?.currentScript?.remove();self.WASM='${btoa(isomorphicDecode(bytes))}';`;
  });

  const engine: WorkerEngine = {
    name: 'scramjet',
    prefix: location.origin + prefix,
    firstScript: /<script src="[^"]*"><\/script><script src="[^"]*"><\/script><script src="data:/,
    wrap: ownWorker && ((ours) => runOwnWorker(ownWorker, stock, ours)),
    encode: (url) => url.replace(/^[^#]*/, (page) => engine.prefix + codec.encode(page)),
    decode: (proxied) => codec.decode(proxied.slice(engine.prefix.length)),
    scripts: {
      [files.wasm]: wasmScript,
      [files.all]: once(() => withRuntime(files.all, { engine: 'scramjet', prefix }, `hooks:${hooks}`)),
      [files.sync]: once(() => fetchText(pathOf(sync))),
    },
    async start(overrides) {
      const config = {
        prefix,
        files,
        globals: manifest.scramjet.globals,
        ...currentFlags(overrides),
        codec: { encode: `(${codecSource}).encode`, decode: `(${codecSource}).decode` },
      };
      await Promise.all([
        wasmScript(),
        inStore(openOurs(), 'config', (store) => store.put(config, 'config')),
      ]);
      // It reads the stored config only while it has none, and requests under way still need the old one.
      await loadConfig.call(Object.create(stock, { config: { value: undefined, writable: true } }));
      stock.config = config;
    },
    async respond(event, send) {
      const { url, mode } = event.request;
      const isLocal = /^(blob|data):/.test(url.slice(engine.prefix.length));
      if (mode === 'navigate' && !isLocal) {
        // It refuses these too, but as a fault of its own.
        if (engine.decode(url).startsWith(`${location.origin}/`)) throw failure('own-address', location.host);
        // It would take a GET form's fields for its own parameters, drop repeated ones, and keep the old query.
        if (/^[^#]*\?/.test(url)) event = withRequest(event, { url: engine.encode(engine.decode(url)) });
      }
      const forThisRequest = Object.create(stock, {
        client: { value: asBareClient(send) },
        dispatchEvent: { value: stock.dispatchEvent.bind(stock) },
        dispatch: { value: Reflect.get(stock, 'dispatch').bind(stock) },
      });
      return stockFetch.call(forThisRequest, event);
    },
  };
  return engine;
}
