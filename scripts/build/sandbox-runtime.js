import globals from 'globals';
import { bundle } from './tools.js';

const FUNCTIONS = [
  'addEventListener',
  'dispatchEvent',
  'setTimeout',
  'clearTimeout',
  'reportError',
  'structuredClone',
  'matchMedia',
  'scrollTo',
  'btoa',
];
const OBJECTS = ['crypto', 'navigator', 'performance', 'screen'];

/** The runtime shares its global scope with the page, which may well declare its own `URL` or `Node`. */
function captureGlobals(code) {
  const known = { ...globals.browser, ...globals.builtin };
  const classes = [...new Set(code.match(/\b[A-Z]\w{2,}/g))].filter((name) => name in known);
  return `const {${[...classes, ...FUNCTIONS, ...OBJECTS]}} = globalThis;`;
}

/** An esbuild plugin: `import source from 'sandbox-runtime'` gives the sandboxed frame's own bundle, as text. */
export const sandboxRuntime = {
  name: 'sandbox-runtime',
  setup(build) {
    build.onResolve({ filter: /^sandbox-runtime$/ }, ({ path }) => ({ path, namespace: 'runtime' }));
    build.onLoad({ filter: /./, namespace: 'runtime' }, async () => {
      const { outputFiles } = await bundle({
        entryPoints: ['src/browser/engines/sandbox/runtime/index.ts'],
        format: 'iife',
        globalName: 'runtime',
        write: false,
      });
      const code = outputFiles[0].text;
      const contents = `"use strict";${captureGlobals(code)}${code}return runtime\n//# sourceURL=proxyctl-sandbox.js`;
      return { contents, loader: 'text' };
    });
  },
};
