// The stock engines and bare-mux at their stock paths, and our transports at those of the stock transports.
import { scramjetPatches } from '../../../src/browser/engines/scramjet/patches.js';
import { ultravioletPatches } from '../../../src/browser/engines/ultraviolet/patches.js';
import { bareMuxPatches } from '../../../src/browser/transports/stock/patches.js';
import { applyPatches, bundle, fromPackage, write } from '../tools.js';

const COPIED = [
  ['scram', '@mercuryworkshop/scramjet/dist', ['scramjet.all.js', 'scramjet.sync.js', 'scramjet.wasm.wasm']],
  [
    'uv',
    '@titaniumnetwork-dev/ultraviolet/dist',
    ['uv.bundle.js', 'uv.client.js', 'uv.handler.js', 'uv.sw.js'],
  ],
  ['baremux', '@mercuryworkshop/bare-mux/dist', ['index.js', 'index.mjs', 'worker.js']],
  ['libcurl', 'libcurl.js', ['libcurl.wasm']],
  ['epoxy', '@mercuryworkshop/epoxy-tls/full', ['epoxy.wasm']],
];

function prepare(from, name) {
  if (name.endsWith('.wasm')) return fromPackage(`${from}/${name}`);
  const patches = [scramjetPatches, ultravioletPatches, bareMuxPatches].flatMap((all) => all[name] ?? []);
  // The maps are not shipped, and would not fit a patched file.
  const source = fromPackage(`${from}/${name}`, 'utf8').replace(/\n\/\/# sourceMappingURL=\S+\s*$/, '\n');
  return applyPatches(name, source, patches);
}

export default async function () {
  const browser = (path) => `src/browser/${path}.ts`;
  await Promise.all([
    ...COPIED.flatMap(([dir, from, names]) =>
      names.map((name) => write(`dist/web/${dir}/${name}`, prepare(from, name))),
    ),
    bundle({
      entryPoints: ['libcurl', 'epoxy', 'baremod'].map((name) => ({
        in: browser(`transports/stock/${name}`),
        out: `${name}/index`,
      })),
      outdir: 'dist/web',
      outExtension: { '.js': '.mjs' },
    }),
    bundle({
      entryPoints: [
        { in: browser('engines/worker'), out: 'worker' },
        { in: browser('engines/page'), out: 'page' },
      ],
      outdir: 'dist/web/proxyctl',
      format: 'iife',
    }),
    // The service worker fetches one of these and runs it, to get `core`.
    bundle({
      entryPoints: ['libcurl', 'epoxy'].map((name) => browser(`transports/${name}`)),
      outdir: 'dist/web/proxyctl/transports',
      format: 'iife',
      globalName: 'core',
    }),
  ]);
}
