// A site under the isolated engine must not get itself opened under one that shares the front end's origin.
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import t from 'tap';

const ORIGIN = 'http://proxy.localhost';
/** Stand-ins for the parts that do I/O. */
const STUBS = {
  '../engines/index.js': `export const finishMove = async () => {}, clearData = finishMove, clearTwin = finishMove, loadEngine = async (name) => ({ name, destroy() {} })`,
  '../engines/isolated/support.js': `export const whyNotIsolated = async () => globalThis.reason`,
  '../site.js': `export const loadSite = async () => ({ manifest: { engine: 'scramjet', prefersIsolated: true } })`,
  './state.js': `export class State { senders = new Map(); load() {} profileOf() { return {} } }`,
  './networks.js': `export class Networks { of() { return {} } }`,
  './cookies.js': `export const keepPagesInStep = () => {}`,
  './navigations.js': `export class Navigation {}`,
  './responses.js': `export const fromFolder = 0, withOurHeaders = 0, failedResponse = (_, error) => { throw error }`,
  './control.js': `export const control = () => {}`,
  './exchange.js': `export const exchange = async () => new Response('the site')`,
};
const { outputFiles } = await build({
  stdin: {
    contents: ['frame/engine-slot', 'engines/isolation', 'engines/service-worker/worker/proxy']
      .map((name) => `export * from './${name}.js';`)
      .join(''),
    resolveDir: fileURLToPath(new URL('../../src/browser', import.meta.url)),
  },
  plugins: [
    {
      name: 'stubs',
      setup(bundler) {
        bundler.onResolve({ filter: /\.js$/ }, ({ path, importer }) =>
          path in STUBS && /(engine-slot|proxy)\.ts$/.test(importer)
            ? { path, namespace: 'stub' }
            : undefined,
        );
        bundler.onLoad({ filter: /./, namespace: 'stub' }, ({ path }) => ({ contents: STUBS[path] }));
      },
    },
  ],
  bundle: true,
  format: 'esm',
  write: false,
});

const cacheNames = new Set();
Object.defineProperty(globalThis, 'navigator', { value: { serviceWorker: {} } });
Object.assign(globalThis, {
  self: globalThis,
  isSecureContext: true,
  location: new URL(ORIGIN),
  clients: { matchAll: async () => [] },
  caches: { open: async (name) => cacheNames.add(name), has: async (name) => cacheNames.has(name) },
});

const bundle = pathToFileURL(`${t.testdir({ 'bundle.mjs': outputFiles[0].text })}/bundle.mjs`);
let loads = 0;
/** The modules anew, as in another page or worker of the same origin. */
const load = () => import(`${bundle}?${loads++}`);

async function fallbacks() {
  const { EngineSlot } = await load();
  const open = () => new EngineSlot(undefined, Object, String, true);
  globalThis.reason = 'the hosts do not answer';
  const atStart = await open().next();
  globalThis.reason = undefined;
  const slot = open();
  await slot.next();
  slot.fallBack({ code: 'no-service-worker' });
  return [atStart.name, (await slot.next()).name];
}

async function servesFrame(referrer) {
  const { WorkerProxy } = await load();
  const prefix = `${ORIGIN}/scramjet/`;
  const proxy = new WorkerProxy({ prefix, start() {}, decode: (url) => url.slice(prefix.length) });
  const request = {
    url: `${prefix}https://hostile.example/`,
    mode: 'navigate',
    destination: 'iframe',
    method: 'GET',
    headers: new Headers(),
    referrer,
  };
  return (await proxy.respond({ request })).ok;
}

await t.test('before any isolated site has run', async (t) => {
  t.same(await fallbacks(), ['scramjet', 'scramjet']);
  t.ok(await servesFrame(''), 'a front end that sends no referrer can set its frame');
});

await t.test('once one has', async (t) => {
  await (await load()).noteIsolatedRun();
  t.same(await fallbacks(), ['sandbox', 'sandbox']);
  t.notOk(await servesFrame('http://label.proxy.localhost/'));
  t.notOk(await servesFrame(''));
  t.ok(await servesFrame(`${ORIGIN}/`));
});
