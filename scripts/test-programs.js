// Gets the system programs that the tests run, where apt can; elsewhere it says what to install.
import { spawnSync } from 'node:child_process';
import { findBrowser } from '../dist/driver/browser.js';
import { findProgram } from '../test/helpers/programs.js';

/** For each tier, Debian's package for each program. */
const PACKAGES = {
  quick: { chromium: 'chromium' },
  full: {
    chromium: 'chromium',
    openssl: 'openssl',
    git: 'git',
    curl: 'curl',
    nginx: 'nginx-light',
    caddy: 'caddy',
    'redis-server': 'redis-server',
    'firefox-esr': 'firefox-esr',
  },
};

function apt(...args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
  const [program, ...rest] = process.getuid() === 0 ? command : ['sudo', '-n', ...command];
  return spawnSync(program, rest, { stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
}

export function installPrograms(tier) {
  const packages = PACKAGES[tier];
  const missing = () =>
    Object.keys(packages).filter((name) => !(name === 'chromium' ? findBrowser() : findProgram(name)));

  if (missing().length > 0 && findProgram('apt-get')) {
    const wanted = missing().map((name) => packages[name]);
    console.error(`proxyctl: installing ${wanted.join(', ')} with apt-get, for the tests…`);
    // One by one, since a package that this system lacks would fail them all.
    if (apt('update')) for (const name of wanted) apt('install', '-y', '--no-install-recommends', name);
  }

  const left = missing();
  if (left.length === 0) return;
  const fatal = Boolean(process.env.CI) || left.includes('chromium');
  console.error(
    `${fatal ? '✖ The tests need' : '! Some tests will be skipped, since they need'} ${left.join(', ')}.\n` +
      `  On Debian: sudo apt-get install ${left.map((name) => packages[name]).join(' ')}` +
      (left.includes('chromium') ? '\n  Chrome or Edge will do too; PROXYCTL_BROWSER gives its path.' : ''),
  );
  if (fatal) process.exit(1);
}
