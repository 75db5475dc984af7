import { bundle } from '../tools.js';

export default async function () {
  await bundle({
    entryPoints: ['src/browser/inspect/main.ts'],
    outfile: 'dist/inspect/rewrite/agent.js',
    format: 'iife',
  });
}
