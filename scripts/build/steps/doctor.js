import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { bundle, root, write } from '../tools.js';

export default async function () {
  await Promise.all([
    bundle({
      entryPoints: ['src/browser/doctor/agent.ts'],
      outfile: 'dist/driver/agent.js',
      format: 'iife',
    }),
    bundle({
      entryPoints: { doctor: 'src/browser/doctor/page.ts', 'doctor-style': 'src/browser/doctor/page.css' },
      outdir: 'dist/web/proxyctl',
    }),
    write('dist/web/proxyctl/doctor.html', await readFile(join(root, 'src/browser/doctor/page.html'))),
  ]);
}
