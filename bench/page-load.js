// How long a page takes to be ready on each engine, against the same browser with no proxy, taken in turns.
// Usage: node bench/page-load.js [rounds] [transport] [engines]
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { ENGINES } from '../dist/protocol/names.js';
import { mountFrame } from '../test/helpers/browser.js';
import { listen } from '../test/helpers/server.js';
import { serveSessions } from '../test/helpers/sessions.js';
import { median, report, scoped } from './tools.js';
import { launchUnwatched } from './unwatched.js';

const [rounds = 5, transport = 'libcurl', names = ENGINES.join()] = process.argv.slice(2);
const engines = ['unproxied', ...names.split(',')];

/** Each application's folder and package, and the element that shows that it is ready. */
const APPS = {
  'Swagger UI': ['swagger-ui', 'swagger-ui-dist', '.opblock-summary-control'],
  TinyMCE: ['tinymce', 'tinymce', '[data-mce-name=bullist]'],
  'reveal.js': ['reveal', 'reveal.js/dist', '.ready .present h1'],
};

/** For what a load leaves to be done later, such as writing a cache, so that it falls into no other load. */
const SETTLE_MS = 600;
const SCRIPT_HEADERS = { 'content-type': 'text/javascript; charset=utf-8', 'cache-control': 'max-age=3600' };

const local = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The page notes the time itself, so that asking it costs nothing. */
const watcher = (selector) => `<script>window.readyAt = new Promise((resolve) => {
  const timer = setInterval(() => document.querySelector('${selector}') && (clearInterval(timer), resolve(Date.now())), 4);
});
addEventListener('message', ({ data, ports }) => data === 'when' && readyAt.then((at) => ports[0].postMessage(at)))</script>`;

/** Files may be kept for an hour, as a deployment's are. Gives the origin. */
async function serveApp(scope, [folder, packageDir, selector]) {
  const dirs = [`test/apps/${folder}`, `node_modules/${packageDir}`].map(local);
  const read = (path) => readFile(dirs[0] + path).catch(() => readFile(dirs[1] + path));
  const html = await read('/index.html');
  // Else a cache that goes by content would know the scripts from the round before.
  const salt = `\n// ${randomUUID()}\n`;
  const app = express()
    .get('/', (_request, response) => response.send(html + watcher(selector)))
    .get('/empty', (_request, response) => response.send(`<!doctype html><p>${watcher('p')}`))
    .get(/^[\w/.-]+\.m?js$/, async ({ path }, response) => {
      const script = Buffer.concat([await read(path), Buffer.from(salt)]);
      response.writeHead(200, { ...SCRIPT_HEADERS, 'content-length': script.length }).end(script);
    })
    .use(dirs.map((dir) => express.static(dir, { maxAge: '1h' })));
  return `http://127.0.0.1:${await listen(scope, createServer(app))}`;
}

/** The unproxied page is in a frame too. Gives the milliseconds from the call to the page's being ready. */
async function loaderIn(page, server, engine) {
  if (engine !== 'unproxied') {
    await mountFrame(page, server.url, { engine, transport });
    return (url) =>
      page.evaluate(async (url) => {
        const began = Date.now();
        await window.frame.navigate_to(url);
        return (await window.frame.eval_js('readyAt')) - began;
      }, url);
  }
  await page.goto(new URL('healthz', server.url).href);
  await page.evaluate(() => {
    document.body.innerHTML = '<iframe style="width: 100%; height: 95vh; border: 0"></iframe>';
  });
  return (url) =>
    page.evaluate(async (src) => {
      const [frame, { port1, port2 }] = [document.querySelector('iframe'), new MessageChannel()];
      const began = Date.now();
      await new Promise((onload) => Object.assign(frame, { onload, src }));
      frame.contentWindow.postMessage('when', '*', [port2]);
      return (await new Promise((resolve) => (port1.onmessage = resolve))).data - began;
    }, url);
}

await scoped(async (scope) => {
  const [server, openTab] = await Promise.all([serveSessions(scope), launchUnwatched(scope)]);
  const tabs = [];
  for (const engine of engines) tabs.push(await loaderIn(await openTab(), server, engine));
  const idle = `${await serveApp(scope, APPS.TinyMCE)}/empty`;
  for (const load of tabs) await load(idle);

  const times = {};
  const note = (row, at, ms) => (times[row] ??= engines.map(() => []))[at].push(ms);
  for (const [name, app] of Object.entries(APPS)) {
    for (let round = 0; round < Number(rounds); round++) {
      const origin = await serveApp(scope, app);
      for (const [at, load] of tabs.entries()) {
        note('An empty page, on a new origin', at, await load(`${origin}/empty`));
        for (const state of ['nothing cached', 'cached']) {
          note(`${name}, ${state}`, at, await load(`${origin}/`));
          await sleep(SETTLE_MS);
          await load(`${origin}/empty`);
        }
      }
    }
  }
  const rows = Object.entries(times).map(([page, all]) => {
    const medians = all.map(median);
    const cell = (ms, at) => `${ms.toFixed(0)} ms${at ? ` (${(ms / medians[0]).toFixed(2)})` : ''}`;
    return { page, ...Object.fromEntries(medians.map((ms, at) => [engines[at], cell(ms, at)])) };
  });
  report(`Time until ready over ${transport}, median of ${rounds}`, rows);
});
