import t from 'tap';
import { repoRoot } from '../helpers/cli.js';
import { read } from './tools.js';

// npm 10 ignores allowScripts, and Scramjet's preinstall refuses every package manager but pnpm.
t.test("the lock file gives npm 10 no cause to run Scramjet's install script", async (t) => {
  const { packages } = JSON.parse(read(repoRoot, 'package-lock.json'));
  const { hasInstallScript } = packages['node_modules/@mercuryworkshop/scramjet'];
  t.equal(hasInstallScript, undefined, 'if npm has put this line back, delete it again');
});
