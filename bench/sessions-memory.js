// The server's memory with 1,000 and 10,000 stored sessions, each of which has been used, in both stores.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { listening, repoRoot, start } from '../test/helpers/cli.js';
import { findProgram } from '../test/helpers/programs.js';
import { tempDir, until } from '../test/helpers/server.js';
import { clientOf, startRedis } from '../test/helpers/sessions.js';
import { site } from '../test/helpers/site.js';
import { report, scoped } from './tools.js';

const COUNTS = (process.env.COUNTS ?? '1000,10000').split(',').map(Number);
const COOKIES = Array.from({ length: 8 }, (_, n) => `c${n}=${'x'.repeat(250)}`);
// Connections to destinations are kept for 30 seconds.
const SETTLE_MS = 32_000;
const REPORTER = `data:text/javascript,process.on('SIGWINCH', () => { gc(); console.log('heap ' + process.memoryUsage().heapUsed) })`;

async function measure(scope, kind) {
  const { url } = await site(scope, {
    '/': (_, response) => response.writeHead(200, { 'set-cookie': COOKIES, connection: 'close' }).end(),
  });
  const store = kind === 'redis' ? (await startRedis(scope)).url : undefined;
  const sessions = { enabled: true, store, idleSeconds: 5, maxSessions: 0, maxSessionsPerClient: 0 };
  const dir = tempDir(scope, {
    'proxyctl.config.json': JSON.stringify({ sessions, limits: { streamsPerSecond: 100_000 } }),
  });
  const args = [
    '--expose-gc',
    '--import',
    REPORTER,
    `${repoRoot}bin/proxyctl.js`,
    'serve',
    dir,
    '--port',
    '0',
    '--allow-private',
  ];
  const server = clientOf(await listening(scope, start(process.execPath, args)));
  const mib = (bytes) => (bytes / 2 ** 20).toFixed(1);

  const rows = [];
  let made = 0;
  for (const count of COUNTS) {
    const visitor = async () => {
      while (made < count) {
        made++;
        const { status } = await server.get(`${(await server.get('newsession')).text}/${url}`);
        if (status !== 200) throw new Error(`A session answered ${status}.`);
      }
    };
    await Promise.all(Array.from({ length: 8 }, visitor));
    await sleep(SETTLE_MS);
    server.output.stdout = '';
    server.child.kill('SIGWINCH');
    const heap = await until(() => /heap (\d+)/.exec(server.output.stdout)?.[1]);
    const rss = execFileSync('ps', ['-o', 'rss=', '-p', server.child.pid]) * 1024;
    rows.push({ store: kind, sessions: count, 'heap MiB': mib(heap), 'RSS MiB': mib(rss) });
  }
  return rows.map((row) => ({
    ...row,
    'heap, to the first': (row['heap MiB'] / rows[0]['heap MiB']).toFixed(2),
  }));
}

const kinds = findProgram('redis-server') ? ['files', 'redis'] : ['files'];
const rows = await Promise.all(kinds.map((kind) => scoped((scope) => measure(scope, kind))));
report('Memory once the sessions are idle (8 cookies each, sessions.idleSeconds 5)', rows.flat());
