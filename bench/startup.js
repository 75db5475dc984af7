// The time from starting the process to its printing a URL: node bench/startup.js [rounds]
import { once } from 'node:events';
import { repoRoot, start } from '../test/helpers/cli.js';
import { tempDir } from '../test/helpers/server.js';
import { median, report, scoped } from './tools.js';

const rounds = Number(process.argv[2] ?? 11);
const serve = [`${repoRoot}bin/proxyctl.js`, 'serve', '--port', '0'];
const stock = `${repoRoot}bench/operations/stock-server.js`;
const SERVERS = {
  'stock, on Fastify': [stock, 'fastify'],
  'stock, on Express': [stock, 'express'],
  'proxyctl serve': serve,
  'proxyctl serve --sessions': [...serve, '--sessions'],
  'proxyctl serve --workers 2': [...serve, '--workers', '2'],
};

async function measure(args, cwd) {
  const began = performance.now();
  const { child, output, done } = start(process.execPath, args, { cwd });
  await Promise.race([once(child.stdout, 'data'), done]);
  const ms = performance.now() - began;
  try {
    const [url] = /http:\S+/.exec(output.stdout) ?? [];
    if (!url || !(await fetch(url)).ok) throw new Error(`${args.join(' ')} does not serve. ${output.stderr}`);
  } finally {
    child.kill();
    await done;
  }
  return ms;
}

await scoped(async (scope) => {
  const cwd = tempDir(scope);
  const times = Object.fromEntries(Object.keys(SERVERS).map((name) => [name, []]));
  // In turns, so that a busy moment falls on all alike.
  for (let round = 0; round < rounds; round++) {
    for (const [name, args] of Object.entries(SERVERS)) times[name].push(await measure(args, cwd));
  }
  const peer = median(times['stock, on Fastify']);
  report(
    `From start to listening, ${rounds} rounds`,
    Object.entries(times).map(([server, all]) => ({
      server,
      'median ms': median(all).toFixed(0),
      'best ms': Math.min(...all).toFixed(0),
      'against stock on Fastify': `${(median(all) / peer).toFixed(2)}x`,
    })),
  );
});
