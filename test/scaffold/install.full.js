// Real installs from the registry's cache, outside the checkout.
import { cpSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { listening, repoRoot, start } from '../helpers/cli.js';
import { needs } from '../helpers/programs.js';
import { tempDir } from '../helpers/server.js';
import { browseEcho } from './tools.js';

// An install keeps one core busy, so both run at once.
t.jobs = 2;
const browser = await launch(t);
const long = () => ({ timeout: 600_000, ...needs('git') });
const NPM = ['npm'];
const NPM_10 = ['npm', 'exec', '--yes', '--package=npm@10', '--', 'npm'];
const QUIET = { npm_config_prefer_offline: 'true', npm_config_update_notifier: 'false' };

async function run(cwd, [command, ...args], env = {}) {
  const { code, stdout, stderr } = await start(command, args, { cwd, env: { ...QUIET, ...env } }).done;
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return { stdout, stderr };
}

/** The working tree as it is. Packing in the checkout itself would rebuild dist/ under the other tests. */
async function copyOfSource(dir) {
  const { stdout } = await run(repoRoot, 'git ls-files -z --cached --others --exclude-standard'.split(' '));
  for (const path of stdout.split('\0')) {
    if (path && existsSync(join(repoRoot, path))) cpSync(join(repoRoot, path), join(dir, path));
  }
  return dir;
}

/** Runs `npx --package`, which keeps its copy of proxyctl inside `work` and shares npm's downloads. */
async function npx(work, npm, source, ...flags) {
  const shared = join((await run(work, ['npm', 'config', 'get', 'cache'])).stdout.trim(), '_cacache');
  const cache = join(work, 'cache');
  for (const dir of [shared, cache]) mkdirSync(dir, { recursive: true });
  symlinkSync(shared, join(cache, '_cacache'));
  return run(work, [
    ...npm,
    'exec',
    '--yes',
    '--cache',
    cache,
    '--package',
    source,
    '--',
    'create-proxy',
    'made',
    ...flags,
  ]);
}

/** Moves the project, removes all that made it, installs it afresh, and browses. */
async function moveAndBrowse(t, work, npm, install) {
  const moved = join(tempDir(t), 'a place with spaces');
  renameSync(join(work, 'made'), moved);
  rmSync(work, { recursive: true });
  t.notMatch((await run(moved, [...npm, install])).stderr, /warn/i, 'it installs without warnings');

  const running = start('npm', ['start', '--', '--port', '0'], { cwd: moved, env: QUIET, detached: true });
  // npm does not pass a signal through its shell, so the whole group gets it.
  running.child.kill = () => running.child.exitCode ?? process.kill(-running.child.pid);
  const { url } = await listening(t, running);
  const page = await coldPage(t, browser);
  await page.goto(url);
  t.match(await browseEcho(page, '#address', 'moved'), '"GET"');
}

t.test('from npm pack, with npm 10', long(), async (t) => {
  const work = tempDir(t);
  const source = await copyOfSource(join(work, 'source'));
  symlinkSync(join(repoRoot, 'node_modules'), join(source, 'node_modules'));
  const tarball = (await run(source, ['npm', 'pack', '--silent'])).stdout.trim().split('\n').at(-1);
  const { stdout, stderr } = await npx(work, NPM_10, join(source, tarball));
  t.match(stdout, /cd made\n {2}npm start\n$/);
  t.notMatch(stderr, /warn/i);
  await moveAndBrowse(t, work, NPM_10, 'ci');
});

t.test('from a git URL', long(), async (t) => {
  const work = tempDir(t);
  const source = await copyOfSource(join(work, 'source'));
  const commit = '-c user.name=test -c user.email=test@test.invalid -c commit.gpgsign=false commit -m Copy';
  for (const args of ['init', 'add .', commit]) await run(source, ['git', ...args.split(' ')]);
  await npx(work, NPM, `git+${pathToFileURL(source)}`, '--no-install');
  await moveAndBrowse(t, work, NPM, 'install');
});
