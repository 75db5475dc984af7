// What a page costs the server in a session, beside Wisp: node bench/sessions-cpu.js [rounds] [pages in each]
import { serveCli } from '../test/helpers/cli.js';
import { scrape } from '../test/helpers/operations.js';
import { tempDir } from '../test/helpers/server.js';
import { destination, newSession, sessionPage, wispPage } from './operations/visits.js';
import { median, report, scoped } from './tools.js';

const [rounds = 5, pages = 300] = process.argv.slice(2).map(Number);
const AT_ONCE = 8;
const TOKEN = 'bench';

/** Gives a function that loads `pages` pages, and gives the server's CPU milliseconds for each. */
async function contender(scope, port, load, sessions) {
  // Every visitor has one address here, which the default rate is not meant for.
  const limits = { streamsPerSecond: 1_000_000 };
  const settings = { limits, sessions: { enabled: sessions }, metrics: { enabled: true } };
  const dir = tempDir(scope, { 'proxyctl.config.json': JSON.stringify(settings) });
  const { url } = await serveCli(scope, [dir, '--allow-private'], { env: { PROXYCTL_METRICS_TOKEN: TOKEN } });
  const visitors = await Promise.all(
    Array.from({ length: AT_ONCE }, async () => ({ session: sessions && (await newSession(url)) })),
  );
  const cpu = async () => (await scrape(url, TOKEN)).cpu_seconds_total;
  return async () => {
    const before = await cpu();
    let left = pages;
    await Promise.all(
      visitors.map(async (visitor) => {
        while (left-- > 0) await load(url, port, visitor);
      }),
    );
    return (((await cpu()) - before) * 1000) / pages;
  };
}

await scoped(async (scope) => {
  const port = await destination(scope);
  const wisp = await contender(scope, port, async (url) => (await wispPage(url, port)).close(), false);
  const session = await contender(scope, port, sessionPage, true);
  const costs = [];
  // The first round warms up.
  for (let round = 0; round <= rounds; round++) costs.push([await wisp(), await session()]);
  const of = (figure) => median(costs.slice(1).map(figure)).toFixed(2);
  report(`Server CPU for a page of 30 resources, median of ${rounds} rounds`, [
    {
      'Wisp, ms': of(([a]) => a),
      'session, ms': of(([, b]) => b),
      'session, to Wisp': of(([a, b]) => b / a),
    },
  ]);
});
