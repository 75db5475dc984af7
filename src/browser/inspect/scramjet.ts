// Scramjet keeps its rewriters to itself, so its worker is asked for a page whose response we supply.
import { builtInCodecSource, CODEC_NAMES } from '../../protocol/codecs.js';
import type { EngineFiles, Rewritten, Source } from '../../protocol/rewrite-job.js';
import { installScramjetRewriters } from '../engines/scramjet/rewriters.js';

type Setup = Extract<EngineFiles, { name: 'scramjet' }>;

interface Controller {
  openIDB(): Promise<unknown>;
  encodeUrl(url: string): string;
}

declare const $scramjetLoadController: () => { ScramjetController: new (config: object) => Controller };
declare const $scramjetLoadWorker: () => { ScramjetServiceWorker: { prototype: object } };

const DESTINATIONS = { html: 'iframe', css: 'style', js: 'script', module: 'script' };

/** Scramjet takes its codec as source text. */
async function codecOf({ name, module }: NonNullable<Setup['codec']>): Promise<object> {
  const builtIn = CODEC_NAMES.find((known) => known === name);
  if (!builtIn) Object.assign(globalThis, { __codec: (await import(module)).scramjet });
  const source = builtIn ? builtInCodecSource(builtIn) : '__codec';
  return { encode: `(${source}).encode`, decode: `(${source}).decode` };
}

async function rewrite(
  worker: object,
  controller: Controller,
  { type, text, url }: Source,
): Promise<Rewritten> {
  const headers = { 'content-type': 'text/html; charset=utf-8' };
  const bytes = new TextEncoder().encode(text);
  let [began, ms] = [0, 0];
  const read = async <T>(body: T): Promise<T> => ((began = performance.now()), body);
  const supplied = Object.assign(new Response(bytes, { headers }), {
    rawHeaders: headers,
    text: () => read(text),
    arrayBuffer: () => read(bytes.buffer),
  });
  const request = {
    url:
      location.origin + controller.encodeUrl(url.split('#')[0]!) + (type === 'module' ? '?type=module' : ''),
    ...{ destination: DESTINATIONS[type], mode: 'cors', method: 'GET', referrer: '', headers: new Headers() },
  };
  const errors: string[] = [];
  console.warn = (...words) =>
    String(words[0]).startsWith('failed rewriting') && errors.push(`${words[1]}: ${words[2]}`);
  console.error = (...words) => String(words[0]).startsWith('oxc parse') && errors.push(String(words[1]));
  const forThis = Object.assign(Object.create(worker), {
    client: { fetch: async () => supplied },
    dispatchEvent: (event: Event) => event.type === 'handleResponse' && (ms = performance.now() - began),
  });
  const response: Response = await forThis.fetch({ request });
  if (!response.ok && errors.length === 0) throw new Error(`its worker answered ${response.status}`);
  return { output: response.ok ? await response.text() : text, ms, errors };
}

export async function rewriteWithScramjet(source: Source, { config, codec }: Setup): Promise<Rewritten> {
  // Our patches to the bundle look for the first, and a service worker's code for the second.
  const patches = codec && {};
  if (patches) installScramjetRewriters(patches);
  Object.assign(globalThis, { __proxyctl: patches, clients: { get: async () => undefined } });
  importScripts(config.files.all!);
  const { ScramjetController } = $scramjetLoadController();
  const controller = new ScramjetController({ ...config, ...(codec && { codec: await codecOf(codec) }) });
  await controller.openIDB();
  const worker = Object.assign(Object.create($scramjetLoadWorker().ScramjetServiceWorker.prototype), {
    serviceWorkers: [],
    cookieStore: { getCookies: () => '', setCookies() {}, dump: () => '{}' },
  });
  await worker.loadConfig();
  // The first run compiles the wasm, which is no part of the time for this text.
  await rewrite(worker, controller, { ...source, type: 'js', text: 'location' });
  return rewrite(worker, controller, source);
}
