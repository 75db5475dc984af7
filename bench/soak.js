// Mixed browsing, a third of it cut off by a reset: node bench/soak.js [seconds] [visits a second]
// It fails unless open files, and memory within SLACK, are back where they stood after the warm-up.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { listening, repoRoot, start } from '../test/helpers/cli.js';
import { tempDir } from '../test/helpers/server.js';
import * as visits from './operations/visits.js';
import { report, scoped } from './tools.js';

const seconds = Number(process.argv[2] ?? 600);
const rate = Number(process.argv[3] ?? 5);
if (!(seconds > 0 && rate > 0)) throw new Error('Usage: node bench/soak.js [seconds] [visits a second]');

const WARM_UP_VISITS = 210;
const SESSIONS = 10;
/** Resident memory has room for compiled code, and for what the allocator keeps. */
const SLACK = { data: 1.03, rss: 1.15 };
/** V8 gives its spare pages back only after a while without work. */
const IDLE_MS = 60_000;

const mib = (bytes) => (bytes === undefined ? '' : (bytes / 2 ** 20).toFixed(1));

const wispVisit = async (url, port, options) => (await visits.wispPage(url, port, options)).close();
// Seven kinds, so that each meets every third visit's reset.
const MIX = [
  wispVisit,
  visits.barePage,
  wispVisit,
  visits.sessionPage,
  wispVisit,
  visits.bareChat,
  visits.assets,
];

await scoped(async (scope) => {
  const port = await visits.destination(scope);
  const node = ['--expose-gc', '--import', new URL('operations/gauge.js', import.meta.url).href];
  const serve = [`${repoRoot}bin/proxyctl.js`, 'serve', '--port', '0', '--allow-private', '--sessions'];
  const options = { cwd: tempDir(scope), stdio: ['pipe', 'pipe', 'pipe', 'ipc'] };
  const { url, child, output } = await listening(
    scope,
    start(process.execPath, [...node, ...serve], options),
  );
  const read = async (collect) => {
    if (!child.connected) throw new Error(`The server ended: ${output.stderr}`);
    child.send({ collect });
    return (await once(child, 'message'))[0];
  };
  /** Pooled connections to the site close by themselves, in a while. */
  const rest = async (files) => {
    for (let waited = 0; waited < 90 && (await read(false)).files > files; waited++) await sleep(1000);
    await read(true);
    await sleep(IDLE_MS);
    return read(true);
  };

  const cold = await read(true);
  const sessions = await Promise.all(Array.from({ length: SESSIONS }, () => visits.newSession(url)));
  const failures = [];
  const visit = (n) =>
    MIX[n % MIX.length](url, port, { abrupt: n % 3 === 0, session: sessions[n % SESSIONS] }).catch((error) =>
      failures.push(error.message),
    );

  for (let n = 0; n < WARM_UP_VISITS; n += MIX.length) await Promise.all(MIX.map((_, i) => visit(n + i)));
  const warm = await rest(cold.files);

  const peak = { rss: 0, files: 0 };
  const running = new Set();
  const began = performance.now();
  let count = 0;
  for (; performance.now() - began < seconds * 1000; count++) {
    const done = visit(count).then(() => running.delete(done));
    running.add(done);
    const now = await read(false);
    for (const name of Object.keys(peak)) peak[name] = Math.max(peak[name], now[name]);
    await sleep(Math.max(0, began + ((count + 1) * 1000) / rate - performance.now()));
  }
  await Promise.all(running);
  const end = await rest(warm.files);

  report(
    `${count} visits in ${seconds} s, ${Math.ceil(count / 3)} of them reset, ${failures.length} failed`,
    Object.entries({ 'just started': cold, 'after the warm-up': warm, peak, 'at the end': end }).map(
      ([when, { rss, data, code, files }]) => ({
        when,
        'resident MiB': mib(rss),
        'objects and buffers MiB': mib(data),
        'compiled code MiB': mib(code),
        'open files': files,
      }),
    ),
  );
  const faults = [
    ...new Set(failures),
    ...(end.files > warm.files ? ['Files stayed open.'] : []),
    ...Object.keys(SLACK).flatMap((name) =>
      end[name] > warm[name] * SLACK[name] ? `Memory (${name}) grew.` : [],
    ),
  ];
  console.log(
    `\n${faults.join('\n') || 'Open files are back, objects and buffers are within 3%, and resident memory within 15%.'}`,
  );
  process.exitCode = faults.length > 0 ? 1 : 0;
});
