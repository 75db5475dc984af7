// Node spends more time finding and linking small modules than running them. So the two entries that must start
// fast, the command line and `inspect url`, each become one file in place of their unbundled copy.
import { dirname, join, relative, resolve, sep } from 'node:path';
import { bundle, root } from '../tools.js';

// An `import` of a built-in reads all its exports, and some of those load more of Node; `require` does not.
const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;
const builtIn = (name) =>
  // commander asks for this one, to spawn subcommands of a kind that we do not have.
  name === 'node:child_process'
    ? `module.exports = new Proxy({}, { get: (_, key) => require('${name}')[key] });`
    : `module.exports = require('${name}');`;

/** Takes in the static imports but `shared`, and of the dynamic ones only `also`. Names are paths under src/. */
function inline(entry, { shared, also = [] }) {
  const outfile = join(root, 'dist', `${entry}.js`);
  const setup = (build) => {
    build.onResolve({ filter: /^node:/ }, ({ path, namespace }) =>
      namespace === 'built-in' ? { path, external: true } : { path, namespace: 'built-in' },
    );
    build.onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({ contents: builtIn(path) }));
    build.onResolve({ filter: /./ }, ({ path, kind, resolveDir }) => {
      const file = relative(join(root, 'src'), resolve(resolveDir, path));
      const isIn = (names) => names.some((name) => join(`${name}.js`) === file);
      if (!isIn(shared) && (kind !== 'dynamic-import' || isIn(also))) return undefined;
      const built = `./${relative(dirname(outfile), join(root, 'dist', file)).replaceAll(sep, '/')}`;
      return { path: path.startsWith('.') ? built : path, external: true };
    });
  };
  return bundle({
    entryPoints: [`src/${entry}.ts`],
    outfile,
    platform: 'node',
    target: 'node20',
    mainFields: ['module', 'main'],
    banner: { js: REQUIRE },
    plugins: [{ name: 'start-up', setup }],
  });
}

export default async function () {
  // Coverage is exact only on the unbundled files.
  if (process.argv.includes('--source-maps')) return;
  // Errors are told apart by their class, and package.js finds the package by its own place.
  await Promise.all([
    inline('cli', { shared: ['errors'] }),
    inline('inspect/url/index', {
      shared: ['errors', 'package'],
      also: ['inspect/url/sources', 'inspect/server', 'config/load'],
    }),
  ]);
}
