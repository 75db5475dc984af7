// Prints which lines of src/ the tests run in Node, the commands that they spawn included. It takes the
// arguments of test.js. Code that runs in a browser is not measured.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Report } from 'c8';
import { root } from './fresh.js';

const node = (script, args, env) =>
  spawnSync(process.execPath, [join(root, 'scripts', script), ...args], {
    stdio: 'inherit',
    env: { ...process.env, ...env },
  }).status ?? 1;

if (node('build.js', ['--source-maps']) !== 0) process.exit(1);
const tempDirectory = mkdtempSync(join(tmpdir(), 'proxyctl-coverage-'));
try {
  process.exitCode = node('test.js', process.argv.slice(2), { NODE_V8_COVERAGE: tempDirectory });
  process.chdir(root);
  await Report({
    tempDirectory,
    reportsDirectory: 'coverage',
    reporter: ['text', 'html'],
    // A file that no test loads counts as uncovered.
    all: true,
    src: ['src'],
    include: ['src/**'],
    exclude: ['src/browser/**', '**/*.d.ts'],
    extension: ['.ts'],
    excludeAfterRemap: true,
    omitRelative: true,
    mergeAsync: true,
  }).run();
  console.log('Line by line: coverage/index.html');
} finally {
  rmSync(tempDirectory, { recursive: true, force: true });
  // Leaves the build that ships.
  node('build.js', []);
}
