import { decode } from '../../../../web/charset.js';
import { defineGlobal, hookMethod, imitate, override } from '../../../runtime/hook.js';
import type { WorkerSignal, WorkerStart } from '../messages.js';
import { importedScripts } from '../rewrite/imported-scripts.js';
import { readLocal } from './apis/xhr.js';
import { objectUrl, revokeUrl } from './blob-urls.js';
import { rewriteFile } from './code.js';
import { installCommon } from './common.js';
import { here, mustResolve, resolve } from './context.js';
import { importModule, prepareModule } from './modules.js';
import { download } from './net/resources.js';
import { fetchNeeded, fetchNow, onRestart } from './net/synchronous.js';

const nativeImportScripts = importScripts.bind(globalThis);
const tellOwner = postMessage.bind(globalThis) as (signal: { __pc: WorkerSignal }) => void;
/** What a script names is fetched before it runs, which saves most restarts. */
const fetched = new Map<string, string | undefined>();
let mayRestart = false;

async function fetchImports(source: string): Promise<void> {
  mayRestart ||= /importScripts|XMLHttpRequest/.test(source);
  const imports = importedScripts(source).map((named) => resolve(named)?.href);
  await Promise.allSettled(imports.map((next) => next && !fetched.has(next) && fetchScript(next, 'script')));
}

async function fetchScript(url: string, destination: 'worker' | 'script'): Promise<void> {
  fetched.set(url, undefined);
  const file = await download(url, { destination });
  if (destination === 'worker' && url.startsWith('http')) here.url = new URL(file.url);
  const source = decode(file.bytes, 'utf-8');
  fetched.set(url, source);
  await fetchImports(source);
}

function sourceOf(url: string): string {
  if (fetched.get(url) !== undefined) return fetched.get(url)!;
  const { head, bytes } = url.startsWith('http') ? fetchNow({ url, destination: 'script' }) : readLocal(url);
  if (head.status >= 200 && head.status < 300) return decode(bytes, 'utf-8');
  throw new DOMException(`The script at '${url}' failed to load.`, 'NetworkError');
}

function run(url: string): void {
  const code = rewriteFile(sourceOf(url), url, 'script').render();
  const local = objectUrl(new Blob([code], { type: 'text/javascript' }));
  try {
    nativeImportScripts(local);
  } finally {
    revokeUrl(local);
  }
}

/** The other side of `WorkerRuns`. */
function hearOwner(shared: boolean): void {
  onRestart((needed) => tellOwner({ __pc: { type: 'restart', needed } }));
  addEventListener('error', (event) => here.isStopped && event.preventDefault());
  addEventListener('message', (event) => {
    const isLastRun = event.data?.__pc === 'last-run';
    if (!event.isTrusted || !(isLastRun || shared)) return;
    event.stopImmediatePropagation();
    if (!isLastRun) return void dispatchEvent(new MessageEvent('connect', { ports: [...event.ports] }));
    onRestart(undefined);
    tellOwner({ __pc: { type: 'ready', mayRestart: false } });
  });
}

export async function startWorker({ url, module, shared, blob, needed }: WorkerStart): Promise<void> {
  hearOwner(shared);
  installCommon();
  if (shared)
    imitate('SharedWorkerGlobalScope', Object.getPrototypeOf(globalThis).constructor, [], ['connect']);
  hookMethod(globalThis, 'importScripts', (_, urls) => {
    if (module) throw new TypeError("Module scripts don't support importScripts().");
    for (const { href } of urls.map(mustResolve)) run(href);
  });
  if (!url.startsWith('http') && here.origin !== 'null') here.base = () => `${here.origin}/`;

  const own = blob ? objectUrl(blob) : url;
  try {
    const earlier = await fetchNeeded(needed);
    await Promise.all(earlier.map(({ bytes }) => fetchImports(decode(bytes, 'utf-8'))));
    await (module ? prepareModule(own) : fetchScript(own, 'worker'));
  } catch {
    return tellOwner({ __pc: { type: 'failed' } });
  }
  defineGlobal('location', override(new URL(here.url), { origin: here.origin }));
  try {
    if (module) await importModule(here.base(), own);
    else run(own);
  } catch (error) {
    reportError(error);
  }
  if (!mayRestart) onRestart(undefined);
  tellOwner({ __pc: { type: 'ready', mayRestart } });
}
