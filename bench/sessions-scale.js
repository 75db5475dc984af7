// Whether a session's time and memory grow faster than its input: node bench/sessions-scale.js [rounds]
// The server and its rewriter each have a heap of 384 MiB. Memory is read from /proc, so this needs Linux.
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { serveCli } from '../test/helpers/cli.js';
import { tempDir } from '../test/helpers/server.js';
import { clientOf } from '../test/helpers/sessions.js';
import { site } from '../test/helpers/site.js';
import { median, report, scoped } from './tools.js';

const rounds = Number(process.argv[2] ?? 3);
const MIB = 1024 * 1024;
const HEAP_MIB = 384;
const SIZES = [1, 10];
const PIECES = {
  page: [
    'html',
    (n) =>
      `<li class="row"><a href="/item/${n}">Item ${n}</a> <span>${'and its words '.repeat(10)}</span></li>\n`,
  ],
  'small tags': ['html', () => '<i>a</i>'],
  'style sheet': [
    'css',
    (n) => `.icon${n}{margin:0 4px;color:#345;display:inline-block;background:url(i/${n}.png)}\n`,
  ],
  script: [
    'javascript',
    (n) =>
      `function f${n}(a,b){for(var i=0;i<a.length;i++)b.push(a[i]*${n});return ${n % 10 ? 'b' : 'location.href'}}\n`,
  ],
};

function fileOf([type, piece], mib) {
  let text = '';
  for (let n = 0; text.length < mib * MIB; n++) text += piece(n);
  const [headers, body] = [{ 'content-type': `text/${type}`, 'content-encoding': 'gzip' }, gzipSync(text)];
  return (_, response) => response.writeHead(200, headers).end(body);
}

const proc = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
const peakMib = (pids) =>
  pids.reduce((sum, pid) => sum + /VmHWM:\s+(\d+)/.exec(proc(pid, 'status'))[1] / 1024, 0);

/** One load, in a new server whose rewriter has started. */
async function measure(scope, url) {
  const sessions = { rewriteHeapBytes: HEAP_MIB * MIB, scriptCacheBytes: 0 };
  const dir = tempDir(scope, { 'proxyctl.config.json': JSON.stringify({ sessions }) });
  const env = { NODE_OPTIONS: `--max-old-space-size=${HEAP_MIB}` };
  const { get, open, child } = clientOf(
    await serveCli(scope, [dir, '--sessions', '--allow-private'], { env }),
  );
  const id = await open();
  await get(`${id}/${new URL('/warm', url)}`);
  const pids = [child.pid, ...proc(child.pid, `task/${child.pid}/children`).trim().split(' ')];
  // Sets each peak back to what is in use now.
  for (const pid of pids) writeFileSync(`/proc/${pid}/clear_refs`, '5');

  const [before, started] = [peakMib(pids), performance.now()];
  let [ms, healthz] = [0, 0];
  const loading = get(`${id}/${url}`).finally(() => (ms = performance.now() - started));
  while (!ms) {
    const asked = performance.now();
    await get('healthz');
    healthz = Math.max(healthz, performance.now() - asked);
    await sleep(20);
  }
  const { status, text } = await loading;
  if (status !== 200) throw new Error(`${url} gave ${status}: ${text}`);
  return { ms, mib: peakMib(pids) - before, healthz };
}

const rows = [];
for (const [input, shape] of Object.entries(PIECES)) {
  await scoped(async (scope) => {
    const files = Object.fromEntries(SIZES.map((mib) => [`/${mib}`, fileOf(shape, mib)]));
    const { url } = await site(scope, { ...files, '/warm': ' '.repeat(MIB) });
    const runs = SIZES.map(() => []);
    for (let round = 0; round < rounds; round++)
      for (const [at, mib] of SIZES.entries())
        runs[at].push(await scoped((inner) => measure(inner, url + mib)));
    const cells = (figure) => {
      const [small, large] = runs.map((all) => median(all.map((run) => run[figure])));
      return `${small.toFixed(0)}, ${large.toFixed(0)} (${(large / small).toFixed(1)}x)`;
    };
    const slowest = Math.max(...runs.flat().map(({ healthz }) => healthz)).toFixed(0);
    rows.push({
      input,
      ms: cells('ms'),
      'more MiB at the peak': cells('mib'),
      'slowest /healthz, ms': slowest,
    });
  });
}
report(`Inputs of ${SIZES.join(' and ')} MiB, median of ${rounds}`, rows);
