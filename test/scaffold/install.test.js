// Real installs from the registry's cache, outside the checkout.
import { cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { listening, repoRoot, start } from '../helpers/cli.js';
import { needs } from '../helpers/programs.js';
import { tempDir } from '../helpers/server.js';
import { browseEcho } from './tools.js';

t.setTimeout(1_800_000);
const env = { npm_config_prefer_offline: 'true', npm_config_update_notifier: 'false' };

async function run(cwd, command, ...args) {
  const { code, stdout, stderr } = await start(command, args, { cwd, env }).done;
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return { stdout, stderr };
}

/** A repository of the working tree as it is. Packing in the checkout would rebuild dist/ under other tests. */
async function copyOfSource(dir) {
  const { stdout } = await run(repoRoot, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const path of stdout.split('\0')) {
    if (path && existsSync(join(repoRoot, path))) cpSync(join(repoRoot, path), join(dir, path));
  }
  await run(dir, 'git', 'init', '--quiet');
  await run(dir, 'git', 'add', '.');
  const identity = ['user.name=test', 'user.email=test@test.invalid', 'commit.gpgsign=false'];
  await run(dir, 'git', ...identity.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '-m', 'Copy');
  return dir;
}

/** Moves the project away from everything that made it, installs it afresh, and browses. */
async function moveAndBrowse(t, work, npm, command) {
  const moved = join(tempDir(t), 'a place with spaces');
  renameSync(join(work, 'made'), moved);
  rmSync(work, { recursive: true });
  const { stderr } = await run(moved, ...npm, command);
  t.notMatch(stderr, /warn/i, 'it installs without warnings');

  const [program, ...args] = npm;
  const running = start(program, [...args, 'start', '--', '--port', '0'], { cwd: moved, env, detached: true });
  // npm does not pass a signal through its shell, so the whole group gets it.
  running.child.kill = () => running.child.exitCode ?? process.kill(-running.child.pid);
  const { url } = await listening(t, running);
  const page = await coldPage(t, await launch(t));
  await page.goto(url);
  t.match(await browseEcho(page, '#address', 'moved'), '"GET"');
  return moved;
}
