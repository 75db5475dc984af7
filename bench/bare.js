// Bare requests for each CPU second, with the policy on, beside stock bare-server-node with its limiter off.
// Usage: node bench/bare.js [rounds] [part of a workload's name]
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { Pool } from 'undici';
import { listen } from '../test/helpers/server.js';
import { makeCertificate } from '../test/helpers/tls.js';
import { startRelay, times } from './relays/tools.js';
import { median, report, scoped } from './tools.js';

const CONNECTIONS = 32;
const RELAYS = ['proxyctl', 'bare-server-node', 'proxyctl on bare-server-node'];
const WORKLOADS = {
  'GET 2 KiB': { each: 150, down: 2048 },
  'GET 48 KiB': { each: 60, down: 48 * 1024 },
  'POST 2 KiB': { each: 60, down: 2048, up: 2048 },
  'GET 2 MiB': { each: 3, down: 2 * 1024 * 1024 },
  'HTTPS, GET 48 KiB': { each: 60, down: 48 * 1024, scheme: 'https' },
  'HTTPS, GET 2 MiB': { each: 3, down: 2 * 1024 * 1024, scheme: 'https' },
};
const [rounds, only] = [Number(process.argv[2] ?? 5), process.argv[3] ?? ''];
const file = Buffer.alloc(2 * 1024 * 1024, 'proxyctl');

async function measure({ name, pool, usage }, ports, { each, down, up, scheme = 'http' }) {
  const host = `127.0.0.1:${ports[scheme]}`;
  const request = {
    path: '/bare/v3/',
    method: up ? 'POST' : 'GET',
    body: up && file.subarray(0, up),
    headers: {
      'x-bare-url': `${scheme}://${host}/${down}`,
      'x-bare-headers': JSON.stringify({ Host: host }),
    },
  };
  const run = async () => {
    for (let i = 0; i < each; i++) {
      const { body } = await pool.request(request);
      if (!file.subarray(0, down).equals(await body.bytes())) throw new Error(`${name} gave a wrong body.`);
    }
  };
  const before = await usage();
  await Promise.all(times(CONNECTIONS, run));
  return (CONNECTIONS * each) / ((await usage()).cpu - before.cpu);
}

await scoped(async (scope) => {
  const { cert, key, caFile } = makeCertificate(scope);
  process.env.NODE_EXTRA_CA_CERTS = caFile;
  const site = (request, response) =>
    request.resume().on('end', () => response.end(file.subarray(0, Number(request.url.slice(1)))));
  const ports = {
    http: await listen(scope, createServer({ keepAliveTimeout: 60_000 }, site)),
    https: await listen(scope, createSecureServer({ keepAliveTimeout: 60_000, cert, key }, site)),
  };
  const relays = [];
  for (const name of RELAYS) {
    const relay = await startRelay(scope, name);
    const pool = new Pool(`http://127.0.0.1:${relay.port}`, { connections: CONNECTIONS });
    scope.teardown(() => pool.destroy());
    relays.push({ ...relay, pool });
  }
  const rows = [];
  for (const [workload, shape] of Object.entries(WORKLOADS)) {
    if (!workload.includes(only)) continue;
    const runs = relays.map(() => []);
    for (let round = 0; round <= rounds; round++) {
      for (const [index, relay] of relays.entries()) runs[index].push(await measure(relay, ports, shape));
    }
    const rates = runs.map((results) => median(results.slice(1)));
    rows.push({
      workload,
      ...Object.fromEntries(RELAYS.map((name, index) => [name, rates[index].toFixed(0)])),
      ratio: `${(rates[0] / rates[1]).toFixed(2)}x`,
    });
  }
  report(`Bare: requests for each CPU second, median of ${rounds} after one round to warm up`, rows);
});
