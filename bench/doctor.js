// The time of `proxyctl doctor`, beside the least that each kind of run must spend: starting Node, or a browser.
import { cli, repoRoot, start } from '../test/helpers/cli.js';
import { serve, tempDir } from '../test/helpers/server.js';
import { stockSite } from '../test/helpers/stock.js';
import { median, report, scoped } from './tools.js';

const RUNS = Number(process.argv[2] ?? 3);
const OPEN_A_BROWSER = `import { findBrowser, launchBrowser } from './dist/driver/browser.js';
const browser = await launchBrowser(findBrowser());
await browser.newPage();
await browser.close();`;

async function seconds(run) {
  const times = [];
  for (let round = 0; round < RUNS; round++) {
    const began = performance.now();
    await run();
    times.push((performance.now() - began) / 1000);
  }
  return median(times);
}

const node = (source) =>
  start(process.execPath, ['--input-type=module', '-e', source], { cwd: repoRoot }).done;

async function doctor(...args) {
  const { checks } = JSON.parse((await cli(['doctor', '--json', ...args], { env: { PORT: '0' } })).stdout);
  const failed = checks.find(({ id, status }) => status === 'fail' && !id.startsWith('exposure.'));
  if (failed) throw new Error(`${failed.id}: ${failed.summary}`);
  // A run that skipped its browser would be quick, and no measure.
  const last = checks.find(({ id }) => id === 'rewrite.js');
  if (!args.includes('--no-browser') && last.status !== 'pass') throw new Error(last.summary);
}

await scoped(async (scope) => {
  const floor = { browser: await seconds(() => node(OPEN_A_BROWSER)), node: await seconds(() => node('')) };
  const targets = {
    'a project folder': tempDir(scope),
    'our server, by URL': (await serve(scope)).url,
    'stock Scramjet, by URL': (await stockSite(scope)).url,
  };
  const rows = [];
  for (const [target, where] of Object.entries(targets)) {
    const [full, quick] = [
      await seconds(() => doctor(where)),
      await seconds(() => doctor(where, '--no-browser')),
    ];
    rows.push({
      target,
      'full run (aim 10 s)': `${full.toFixed(1)} s`,
      'x an empty browser': (full / floor.browser).toFixed(1),
      '--no-browser (aim 2 s)': `${quick.toFixed(1)} s`,
      'x an empty Node': (quick / floor.node).toFixed(0),
    });
  }
  report(`proxyctl doctor, median of ${RUNS}`, rows);
});
