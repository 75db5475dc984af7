import { spawn } from 'node:child_process';
import { codeOf, UserError } from '../errors.js';

const WITHOUT = 'Or pass --no-install, and run "npm install" later.';

/** Runs `npm install` with its output on stderr, and ends only when npm has. */
export function install(dir: string, signal?: AbortSignal): Promise<void> {
  const args = ['install', '--no-audit', '--no-fund'];
  // On Windows npm is a batch file, which only a shell runs.
  const npm =
    process.platform === 'win32'
      ? spawn(`npm ${args.join(' ')}`, { cwd: dir, stdio: ['ignore', 2, 2], shell: true })
      : spawn('npm', args, { cwd: dir, stdio: ['ignore', 2, 2] });
  // Asked politely, npm first finishes its downloads; the caller removes what it leaves.
  signal?.addEventListener('abort', () => npm.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    npm.once('error', (error) => {
      const why = codeOf(error) === 'ENOENT' ? 'it is not on the PATH' : error.message;
      reject(new UserError(`Cannot run npm: ${why}.`, `Install Node with npm. ${WITHOUT}`));
    });
    npm.once('exit', (code) => {
      if (code === 0) resolve();
      else
        reject(new UserError('npm install failed.', `Fix what npm reports above, and try again. ${WITHOUT}`));
    });
  });
}
