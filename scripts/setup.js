// Run before `npm start` and `npm test`, so that each works in a fresh clone. It uses no dependency.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const changed = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function step(what, command, args) {
  console.error(`proxyctl: ${what}…`);
  // On Windows npm is a batch file, which only a shell runs.
  const shell = command === 'npm' && process.platform === 'win32';
  // Progress goes to stderr, so that stdout is the server's alone.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (status === 0) return;
  console.error(`✖ That failed: ${[command, ...args].join(' ')}. The cause is above.`);
  process.exit(1);
}

function newest(dir) {
  return Math.max(
    ...readdirSync(join(root, dir), { recursive: true }).map((path) => changed(join(dir, path))),
  );
}

// An installed copy has no sources, and is built already.
if (changed('src')) {
  if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
    step('installing dependencies', 'npm', ['ci', '--include=dev']);
  }
  if (changed('dist/built') < Math.max(newest('src'), newest('scripts')) || !changed('dist/types')) {
    step('building', process.execPath, ['scripts/build.js', '--types']);
  }
}

if (process.argv.includes('--test')) await import('./test-programs.js');
