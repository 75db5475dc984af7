// One worker against two, and what a page and a visitor cost: node bench/workers.js [seconds for each run] [rounds]
import { serveCli } from '../test/helpers/cli.js';
import { scrape } from '../test/helpers/operations.js';
import { tempDir } from '../test/helpers/server.js';
import { barePage, destination, newSession, PAGE_BYTES, sessionPage, wispPage } from './operations/visits.js';
import { medians, report, scoped } from './tools.js';

const seconds = Number(process.argv[2] ?? 3);
const rounds = Number(process.argv[3] ?? 3);
const AT_ONCE = 8;
const IDLE_VISITORS = 500;
const MIB = 1024 * 1024;
const TOKEN = 'bench';

const PAGES = {
  wisp: async (url, port) => (await wispPage(url, port)).close(),
  bare: barePage,
  session: sessionPage,
};

function startServer(scope, workers, sessions) {
  // Every visitor has one address here, which the default rate is not meant for.
  const limits = { streamsPerSecond: 1_000_000 };
  const settings = { workers, limits, sessions: { enabled: sessions }, metrics: { enabled: true } };
  const dir = tempDir(scope, { 'proxyctl.config.json': JSON.stringify(settings) });
  return serveCli(scope, [dir, '--allow-private'], { env: { PROXYCTL_METRICS_TOKEN: TOKEN } });
}

async function throughput(scope, port, path, workers) {
  const { url } = await startServer(scope, workers, path === 'session');
  const session = path === 'session' ? await newSession(url) : undefined;
  const browse = async (ms) => {
    const began = performance.now();
    let pages = 0;
    const visitor = async () => {
      for (; performance.now() - began < ms; pages++) await PAGES[path](url, port, { session });
    };
    await Promise.all(Array.from({ length: AT_ONCE }, visitor));
    return { pages, elapsed: (performance.now() - began) / 1000 };
  };
  await browse(seconds * 500);
  return { path, workers, ...(await medians(rounds, () => measure(url, browse))) };
}

async function measure(url, browse) {
  const [before, loadBefore] = [await scrape(url, TOKEN), process.cpuUsage()];
  const { pages, elapsed } = await browse(seconds * 1000);
  const [after, load] = [await scrape(url, TOKEN), process.cpuUsage(loadBefore)];
  const cpu = after.cpu_seconds_total - before.cpu_seconds_total;
  return {
    'pages/s': pages / elapsed,
    'server CPU ms a page': (cpu * 1000) / pages,
    'cores: server': cpu / elapsed,
    'cores: load': (load.user + load.system) / 1e6 / elapsed,
    'workers, MiB': after.memory_bytes / MIB,
  };
}

async function idleMemory(scope, port) {
  const { url } = await startServer(scope, 1, false);
  const memory = async () => (await scrape(url, TOKEN)).memory_bytes;
  const empty = await memory();
  for (let i = 0; i < IDLE_VISITORS; i++) {
    const socket = await wispPage(url, port, { perLane: 1 });
    scope.teardown(() => socket.terminate());
  }
  const full = await memory();
  return {
    'no visitor, MiB': empty / MIB,
    [`${IDLE_VISITORS} visitors, MiB`]: full / MIB,
    'KiB a visitor': (full - empty) / 1024 / IDLE_VISITORS,
  };
}

await scoped(async (outer) => {
  const port = await destination(outer);
  const rows = [];
  for (const path of Object.keys(PAGES)) {
    const one = await scoped((scope) => throughput(scope, port, path, 1));
    const two = await scoped((scope) => throughput(scope, port, path, 2));
    for (const row of [one, two])
      rows.push({ ...row, 'against one': `${(row['pages/s'] / one['pages/s']).toFixed(2)}x` });
  }
  report(
    `Pages of ${(PAGE_BYTES / MIB).toFixed(1)} MiB, median of ${rounds}; the load and the site run on the same cores`,
    rows,
  );
  report('Memory for idle Wisp visitors with 6 streams each', [
    await medians(rounds, () => scoped((scope) => idleMemory(scope, port))),
  ]);
});
