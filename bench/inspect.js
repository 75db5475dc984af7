// `node bench/inspect.js [start] [download]`: the start-up beside an empty Node, and a long download beside curl.
// MIB sets the size of the download (1024), and RUNS the number of starts (40).
import { spawnSync } from 'node:child_process';
import { createServer } from 'node:http';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { cleanEnv, repoRoot, serveCli, start } from '../test/helpers/cli.js';
import { listen, tempDir } from '../test/helpers/server.js';
import { median, report, scoped } from './tools.js';

const BIN = join(repoRoot, 'bin/proxyctl.js');
const MIB = Number(process.env.MIB ?? 1024);
const RUNS = Number(process.env.RUNS ?? 40);

function benchStart(scope) {
  const empty = tempDir(scope, { 'empty.js': '' });
  const project = tempDir(scope, { 'proxyctl.config.json': '{ "engine": "ultraviolet" }' });
  const url = [BIN, 'inspect', 'url', 'https://example.com/'];
  const cases = [
    ['an empty Node', ['empty.js'], empty],
    ['`proxyctl --help`', [BIN, '--help'], empty],
    ['`inspect url`', url, empty],
    ['`inspect url`, beside a config file', url, project],
  ];
  // Loading extra roots slows every start of Node, which would flatter the ratio.
  const env = cleanEnv({ NODE_EXTRA_CA_CERTS: undefined });
  const times = cases.map(() => []);
  // In turn, so that a busy moment slows all alike.
  for (let run = 0; run < RUNS; run++) {
    for (const [at, [name, args, cwd]] of cases.entries()) {
      const began = performance.now();
      const { status } = spawnSync(process.execPath, args, { cwd, env });
      times[at].push(performance.now() - began);
      if (status !== 0) throw new Error(`${name} failed`);
    }
  }
  const medians = times.map(median);
  const rows = cases.map(([command], at) => ({
    command,
    ms: medians[at].toFixed(0),
    ratio: (medians[at] / medians[0]).toFixed(2),
  }));
  report(`Start-up, the median of ${RUNS}`, rows);
}

async function benchDownload(scope) {
  const block = Buffer.alloc(1 << 20, 'proxyctl');
  const site = createServer(({ url }, response) => {
    const size = Number(url.slice(1));
    Readable.from(Array(size).fill(block)).pipe(
      response.writeHead(200, { 'content-length': size * block.length }),
    );
  });
  const origin = `http://127.0.0.1:${await listen(scope, site)}`;
  const cwd = tempDir(scope, {
    'peak.cjs': `process.on('exit', () => console.error(process.resourceUsage().maxRSS));`,
  });
  const server = await serveCli(scope, ['--allow-private'], { cwd });

  async function timed(command, args) {
    const began = performance.now();
    const result = await start(command, args, { cwd }).done;
    if (result.code !== 0) throw new Error(`${command} failed: ${result.stderr}`);
    return { ...result, seconds: (performance.now() - began) / 1000 };
  }

  async function ours(via, size) {
    const args = [
      'inspect',
      'fetch',
      '-s',
      '--json',
      '--server',
      server.url,
      '--via',
      via,
      '-o',
      devNull,
      `${origin}/${size}`,
    ];
    const { stdout, stderr, seconds } = await timed(process.execPath, ['-r', './peak.cjs', BIN, ...args]);
    if (JSON.parse(stdout).results[0].bytes !== size * block.length) throw new Error(`${via} lost bytes`);
    return { seconds, peak: (Number(stderr) / 1024).toFixed(0) };
  }

  const curl = await timed('curl', ['-q', '-sSf', '--noproxy', '*', '-o', devNull, `${origin}/${MIB}`]);
  const quarter = Math.ceil(MIB / 4);
  const row = (client, { seconds, peak = '' }, less = '') => ({
    client,
    seconds: seconds.toFixed(2),
    "of curl's": `${(seconds / curl.seconds).toFixed(1)}x`,
    [`peak MiB at ${quarter} MiB`]: less,
    [`peak MiB at ${MIB} MiB`]: peak,
  });
  const rows = [row('curl, direct', curl)];
  for (const via of ['direct', 'wisp', 'bare']) {
    rows.push(row(`\`inspect fetch --via ${via}\``, await ours(via, MIB), (await ours(via, quarter)).peak));
  }
  report(`A download of ${MIB} MiB on loopback, start-up included`, rows);
}

const chosen = process.argv.slice(2);
for (const [name, bench] of Object.entries({ start: benchStart, download: benchDownload })) {
  if (chosen.length === 0 || chosen.includes(name)) await scoped(bench);
}
