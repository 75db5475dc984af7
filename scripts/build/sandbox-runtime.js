import { bundle } from './tools.js';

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
        footer: { js: 'return runtime\n//# sourceURL=proxyctl-sandbox.js' },
        write: false,
      });
      return { contents: outputFiles[0].text, loader: 'text' };
    });
  },
};
