import { sandboxRuntime } from '../sandbox-runtime.js';
import { bundle } from '../tools.js';

export default async function () {
  await bundle({
    entryPoints: ['src/browser/client.ts', 'src/browser/bootstrap.ts'],
    outdir: 'dist/web/proxyctl',
    splitting: true,
    plugins: [sandboxRuntime],
    chunkNames: 'chunks/[name]-[hash]',
  });
}
