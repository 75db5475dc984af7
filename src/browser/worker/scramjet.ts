import type { Codec } from '../../protocol/codecs.js';
import { mendScramjet } from '../mends/worker/scramjet.js';
import { latin1 } from '../transports/headers.js';
import { asBareClient, type BareClient } from './bare-client.js';
import { inStore, openDatabase } from './database.js';
import { fetchFile, fetchText, once, withRuntime } from './files.js';
import { CONTROL_PATH } from './messages.js';
import { currentFlags } from './overrides.js';
import { scope, type MendedEngine, type WorkerEngine } from './types.js';

export interface ScramjetWorker extends EventTarget {
  client: BareClient;
  config: object | undefined;
  loadConfig(): Promise<void>;
  fetch(event: Pick<FetchEvent, 'request' | 'clientId'>): Promise<Response>;
}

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

export function createScramjet(): MendedEngine & { stock: ScramjetWorker } {
  const { manifest, root, codec: codecSource, hooks } = scope.__proxyctl;
  const pathOf = (reference: string): string => new URL(reference, location.origin + root).pathname;
  const prefix = pathOf(manifest.scramjet.prefix);
  const { wasm, all, sync } = manifest.scramjet.files;
  // A worker is controlled only if its script lies in our scope.
  const files = { wasm: pathOf(wasm), all: pathOf(all), sync: `${prefix}${CONTROL_PATH}sync.js` };
  const codec = new Function(`return ${codecSource}`)() as Codec;

  importScripts(files.all);
  divertDatabase();
  const stock = new ($scramjetLoadWorker().ScramjetServiceWorker)();
  const { fetch: stockFetch, loadConfig } = stock;

  const wasmScript = once(async () => {
    const bytes = new Uint8Array(await (await fetchFile(files.wasm)).arrayBuffer());
    if (latin1(bytes.subarray(0, 4)) !== '\0asm') throw new Error(`${files.wasm} is not WebAssembly.`);
    return `self.document?.currentScript?.remove();self.WASM='${btoa(latin1(bytes))}';`;
  });

  const engine: WorkerEngine = {
    prefix: location.origin + prefix,
    encode(url) {
      const [address = '', ...fragment] = url.split('#');
      return [engine.prefix + codec.encode(address), ...fragment].join('#');
    },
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
    respond(event, send) {
      const forThisRequest = Object.create(stock, {
        client: { value: asBareClient(send) },
        dispatchEvent: { value: stock.dispatchEvent.bind(stock) },
        dispatch: { value: Reflect.get(stock, 'dispatch').bind(stock) },
      });
      return stockFetch.call(forThisRequest, event);
    },
  };
  return { ...mendScramjet(engine), stock };
}
