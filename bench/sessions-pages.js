// Time until Swagger UI (1.5 MB of script) has drawn, with the script cache cold and warm, beside plain hammerhead.
// Every load is in a new browser profile, and every round in a new server process.
import { createRequire } from 'node:module';
import http from 'node:http';
import net from 'node:net';
import express from 'express';
import { closePage } from '../dist/driver/closing.js';
import { launch } from '../test/helpers/browser.js';
import { listening, repoRoot, serveCli, start } from '../test/helpers/cli.js';
import { listen, tempDir } from '../test/helpers/server.js';
import { clientOf } from '../test/helpers/sessions.js';
import { closedPort } from '../test/helpers/site.js';
import { median, report, scoped } from './tools.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const SPEC = {
  openapi: '3.0.0',
  info: { title: 'Bench', version: '1' },
  paths: { '/a': { get: { responses: {} } } },
};
const PAGE = `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="swagger-ui.css"><div id="ui"></div>
<script src="swagger-ui-bundle.js"></script><script>SwaggerUIBundle({ dom_id: '#ui', spec: ${JSON.stringify(SPEC)} })</script>`;

/** The peer's process: hammerhead as it comes, but listening on loopback alone. */
async function runHammerhead(url) {
  const { Proxy, Session } = createRequire(import.meta.url)('testcafe-hammerhead');
  const [port1, port2] = [await closedPort(), await closedPort()];
  const { listen } = net.Server.prototype;
  http.Server.prototype.listen = function (port) {
    return listen.call(this, port, '127.0.0.1');
  };
  const proxy = new Proxy();
  proxy.start({ hostname: 'localhost', port1, port2 });
  const session = new Session([], { requestTimeout: { page: 60_000, ajax: 60_000 } });
  for (const name of [
    'getPayloadScript',
    'getIframePayloadScript',
    'getAuthCredentials',
    'handleAttachment',
  ]) {
    session[name] = () => '';
  }
  proxy.server1.once('listening', () => console.log(proxy.openSession(url, session)));
}

/** Each gives the URL at which a newly started server shows `url`. */
const CONTENDERS = {
  hammerhead: async (scope, url) =>
    (await listening(scope, start(process.execPath, [process.argv[1], url]))).url,
  proxyctl: async (scope, url) => {
    const server = clientOf(await serveCli(scope, [tempDir(scope), '--sessions', '--allow-private']));
    return `${server.url}${await server.open()}/${url}`;
  },
  'no proxy': async (_scope, url) => url,
};

async function load(browser, url) {
  const page = await browser.newPage();
  const started = performance.now();
  await page.goto(url, { waitUntil: 'commit' });
  await page.waitForFunction(() => document.getElementsByClassName('opblock').length > 0, null, {
    timeout: 120_000,
  });
  const ms = performance.now() - started;
  await closePage(page);
  return ms;
}

async function compare(scope) {
  const app = express()
    .get('/', (_, response) => response.send(PAGE))
    .use(express.static(`${repoRoot}node_modules/swagger-ui-dist`));
  const url = `http://127.0.0.1:${await listen(scope, http.createServer(app))}/`;
  const browser = await launch(scope);
  await load(browser, url);
  const times = Object.fromEntries(Object.keys(CONTENDERS).map((name) => [name, { cold: [], warm: [] }]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, open] of Object.entries(CONTENDERS)) {
      await scoped(async (scope) => {
        const proxied = await open(scope, url);
        for (const cache of ['cold', 'warm']) times[name][cache].push(await load(browser, proxied));
      });
    }
  }
  const rows = Object.entries(times).map(([name, { cold, warm }]) => ({
    server: name,
    'cold ms': median(cold).toFixed(0),
    'warm ms': median(warm).toFixed(0),
    'cold, to hammerhead': (median(cold) / median(times.hammerhead.cold)).toFixed(2),
    'warm, to hammerhead': (median(warm) / median(times.hammerhead.warm)).toFixed(2),
  }));
  report(`Page time, median of ${ROUNDS}`, rows);
}

await (process.argv[2] ? runHammerhead(process.argv[2]) : scoped(compare));
