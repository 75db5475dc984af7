// The ESLint rule that keeps the imports of src/ pointing one way. Core's no-restricted-imports matches
// the text of a path, not where it leads, and does not see import().
import { dirname, join, relative, sep } from 'node:path';
import { root } from './fresh.js';

/** What Node and the browser share. */
const PURE = [['protocol/'], ['web/']];

/** Top to bottom: a file imports from its own layer and those below. The longest path that matches counts. */
const NODE_LAYERS = [
  ['cli.ts', 'index.ts'],
  ['commands/'],
  ['scaffold/'],
  ['inspect/'],
  ['diagnose/'],
  ['build/'],
  ['server/'],
  ['client/', 'driver/', 'probe/'],
  ['config/'],
  // The helpers that lie loose in src/.
  [''],
  ...PURE,
];
const BROWSER_LAYERS = [
  ['browser/'],
  ['browser/frame/'],
  // The lists of engines.
  ['browser/engines/index.ts', 'browser/engines/page.ts', 'browser/engines/worker.ts'],
  ['browser/engines/', 'browser/site.ts'],
  ['browser/runtime/', 'browser/network/'],
  ['browser/transports/'],
  ['browser/errors.ts'],
  ...PURE,
];

const inBrowser = (path) => path.startsWith('browser/');
const isPure = (path) => PURE.some(([folder]) => path.startsWith(folder));
/** service-worker/ is no engine, but what two of them share. */
const engineOf = (path) => /^browser\/engines\/(?!service-worker\/)([^/]+)\//.exec(path)?.[1];

function placeOf(path, layers) {
  const [name] = layers
    .flat()
    .filter((start) => path.startsWith(start))
    .sort((a, b) => b.length - a.length);
  return { name: name || path, depth: layers.findIndex((layer) => layer.includes(name)) };
}

/** Why the file `from`, a path under src/, may not import `specifier`, if it may not. */
function objection(from, specifier) {
  if (!specifier.startsWith('.')) {
    const isPortable = isPure(from) || inBrowser(from);
    return (
      isPortable && specifier.startsWith('node:') && `${from} runs in browsers, which have no ${specifier}.`
    );
  }
  const to = join(dirname(from), specifier).replaceAll(sep, '/').replace(/\.js$/, '.ts');
  if (!isPure(to) && inBrowser(from) !== inBrowser(to))
    return 'Node and the browser share only web/ and protocol/. Move it to one of those.';

  const layers = inBrowser(from) ? BROWSER_LAYERS : NODE_LAYERS;
  const [ours, theirs] = [placeOf(from, layers), placeOf(to, layers)];
  if (theirs.depth < ours.depth)
    return `${ours.name} lies below ${theirs.name}. Move what both need down, or take it as an argument.`;
  const engine = engineOf(to);
  const isOutsider = ours.depth === theirs.depth && engine !== engineOf(from);
  return engine && isOutsider && `This is the ${engine} engine's own. Move what is shared out of its folder.`;
}

export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = relative(join(root, 'src'), context.filename).replaceAll(sep, '/');
    return {
      'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration'({ source }) {
        const message = typeof source?.value === 'string' && objection(from, source.value);
        if (message) context.report({ node: source, message });
      },
    };
  },
};
