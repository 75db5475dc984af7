import type { WorkerStart } from '../messages.js';
import { importedScripts } from '../rewrite/imported-scripts.js';
import { rewriteFile } from './code.js';
import { installCommon } from './common.js';
import { here, mustResolve, resolve } from './context.js';
import { defineGlobal, hookMethod, imitate } from '../../../runtime/hook.js';
import { importModule } from './modules.js';
import { objectUrl, revokeUrl } from './blob-urls.js';
import { download } from './net/resources.js';

const nativeImportScripts = importScripts.bind(globalThis);
/** `importScripts` cannot wait, so what a script may import is fetched before it runs. */
const fetched = new Map<string, string | undefined>();

async function fetchScript(url: string, destination: 'worker' | 'script'): Promise<void> {
  fetched.set(url, undefined);
  const source = new TextDecoder().decode((await download(url, { destination })).bytes);
  fetched.set(url, source);
  const imports = importedScripts(source).map((named) => resolve(named)?.href);
  await Promise.allSettled(imports.map((next) => next && !fetched.has(next) && fetchScript(next, 'script')));
}

function sourceOf(url: string): string {
  if (fetched.get(url) !== undefined) return fetched.get(url)!;
  if (url.startsWith('http'))
    throw new DOMException(`The script at '${url}' failed to load.`, 'NetworkError');
  const request = new XMLHttpRequest();
  request.open('GET', url, false);
  request.send();
  return request.responseText;
}

function run(url: string): void {
  const local = objectUrl(
    new Blob([rewriteFile(sourceOf(url), url, 'script').render()], { type: 'text/javascript' }),
  );
  try {
    nativeImportScripts(local);
  } finally {
    revokeUrl(local);
  }
}

export async function startWorker({ url, module, shared, blob }: WorkerStart): Promise<void> {
  // Messages that come before the script has run wait for it.
  let early: MessageEvent[] | undefined = [];
  const deliver = ({ data, ports }: MessageEvent): void =>
    void dispatchEvent(new MessageEvent(shared ? 'connect' : 'message', { data, ports: [...ports] }));
  addEventListener('message', (event) => {
    if (!event.isTrusted || !(early || shared)) return;
    event.stopImmediatePropagation();
    if (early) early.push(event);
    else deliver(event);
  });

  installCommon();
  defineGlobal('location', new URL(url));
  if (shared)
    imitate('SharedWorkerGlobalScope', Object.getPrototypeOf(globalThis).constructor, [], ['connect']);
  hookMethod(globalThis, 'importScripts', (_, urls) =>
    urls.map(mustResolve).forEach(({ href }) => run(href)),
  );
  if (!url.startsWith('http') && here.origin !== 'null') here.base = () => `${here.origin}/`;

  const address = blob ? objectUrl(blob) : url;
  try {
    if (module) await importModule(here.base(), address);
    else await fetchScript(address, 'worker').then(() => run(address));
  } catch (error) {
    reportError(error);
  }
  const waiting = early;
  early = undefined;
  waiting.forEach(deliver);
}
