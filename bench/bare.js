// Small Bare requests, beside stock bare-server-node with its limiter off. Usage: node bench/bare.js [rounds]
import { createServer } from 'node:http';
import { Pool } from 'undici';
import { listen } from '../test/helpers/server.js';
import { startRelay, times } from './relays/tools.js';
import { median, report, scoped } from './tools.js';

const [CONNECTIONS, REQUESTS_EACH, BODY] = [32, 200, Buffer.alloc(2048, 'proxyctl')];
const RELAYS = ['proxyctl', 'bare-server-node'];
const rounds = Number(process.argv[2] ?? 3);

function measure(name) {
  return scoped(async (scope) => {
    const relay = await startRelay(scope, name);
    const host = `127.0.0.1:${await listen(
      scope,
      createServer((_request, response) => response.end(BODY)),
    )}`;
    const pool = new Pool(`http://127.0.0.1:${relay.port}`, { connections: CONNECTIONS });
    scope.teardown(() => pool.destroy());
    const headers = { 'x-bare-url': `http://${host}/`, 'x-bare-headers': JSON.stringify({ Host: host }) };
    const run = async (requests) => {
      for (let i = 0; i < requests; i++) {
        const { body } = await pool.request({ method: 'GET', path: '/bare/v3/', headers });
        if (!BODY.equals(await body.bytes())) throw new Error(`${name} gave a wrong answer.`);
      }
    };
    await Promise.all(times(CONNECTIONS, () => run(REQUESTS_EACH / 4)));
    const [before, started] = [await relay.usage(), performance.now()];
    await Promise.all(times(CONNECTIONS, () => run(REQUESTS_EACH)));
    const [seconds, total] = [(performance.now() - started) / 1000, CONNECTIONS * REQUESTS_EACH];
    return { second: total / seconds, cpu: total / ((await relay.usage()).cpu - before.cpu) };
  });
}

const runs = RELAYS.map(() => []);
for (let round = 0; round < rounds; round++) {
  for (const [index, name] of RELAYS.entries()) runs[index].push(await measure(name));
}
const row = (what, key) => {
  const [ours, stock] = runs.map((results) => median(results.map((result) => result[key])));
  return {
    requests: what,
    [RELAYS[0]]: ours.toFixed(0),
    [RELAYS[1]]: stock.toFixed(0),
    ratio: `${(ours / stock).toFixed(2)}x`,
  };
};
report(`Bare: GETs of 2 KiB on ${CONNECTIONS} connections, median of ${rounds}`, [
  row('per second', 'second'),
  row('per CPU second', 'cpu'),
]);
