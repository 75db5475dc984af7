// Builds dist/. Each file in build/steps/ makes one part; what lands in dist/web/ is served as it lies.
import { execFileSync } from 'node:child_process';
import { listFiles, root, write } from './build/tools.js';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as esbuild from 'esbuild';
import { indexAssets } from './build/index-assets.js';
import { writeLicences } from './build/licences.js';

await rm(join(root, 'dist'), { recursive: true, force: true });

// File by file and unbundled, so that a command loads only what it uses.
await esbuild.build({
  absWorkingDir: root,
  entryPoints: listFiles('src').filter((file) => /^src\/(?!browser\/).*(?<!\.d)\.ts$/.test(file)),
  outdir: 'dist',
  outbase: 'src',
  format: 'esm',
  target: 'node20',
  sourcemap: process.argv.includes('--source-maps'),
  logLevel: 'error',
});

const steps = listFiles('scripts/build/steps').map((file) => import(pathToFileURL(join(root, file))));
await Promise.all(steps.map(async (step) => (await step).default()));
await writeLicences();
await indexAssets();

if (process.argv.includes('--types')) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const emit = [
    '--noEmit',
    'false',
    '--noCheck',
    '--declaration',
    '--emitDeclarationOnly',
    '--outDir',
    'dist/types',
  ];
  for (const project of ['.', 'src/browser']) {
    execFileSync(process.execPath, [tsc, '-p', project, ...emit], { cwd: root, stdio: 'inherit' });
  }
}

// Written last: fresh.js takes it as proof of a whole build.
await write('dist/built', '');
