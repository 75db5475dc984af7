// Brings node_modules/ and dist/ up to date. It uses no dependency, so it works in a fresh clone.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));
const changed = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** An installed copy has no sources, and is built already. */
const hasSources = () => changed('src') > 0;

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
  const inside = readdirSync(join(root, dir), { recursive: true }).map((path) => join(dir, path));
  return Math.max(...[dir, ...inside].map(changed));
}

export function installIfStale() {
  if (hasSources() && changed('node_modules/.package-lock.json') < changed('package-lock.json'))
    step('installing dependencies', 'npm', ['ci', '--include=dev']);
}

export function buildIfStale() {
  if (hasSources() && changed('dist/built') < Math.max(newest('src'), newest('scripts')))
    step('building', process.execPath, ['scripts/build.js']);
}
