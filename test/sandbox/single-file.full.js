import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { build } from '../../dist/build/index.js';
import { loadConfig } from '../../dist/config/load.js';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, launch } from '../helpers/browser.js';
import { serve, tempDir } from '../helpers/server.js';

const [relay, browser] = await Promise.all([serve(t, { allowedOrigins: ['null'] }), launch(t)]);
const relaysOf = ({ url }) => ({ wisp: `${url.replace('http', 'ws')}wisp/` });

async function buildFile(t, files, relays = relaysOf(relay)) {
  const config = loadConfig({ dir: tempDir(t, files), env: {} });
  return (await build(config, { ...relays, singleFile: true })).path;
}

async function openFile(t, path) {
  const page = await coldPage(t, browser);
  const requests = [];
  page.on('request', (request) => /^(file|http)/.test(request.url()) && requests.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  return { page, requests };
}

async function visit(page, text) {
  await page.fill('#address', text);
  await page.press('#address', 'Enter');
}

await t.test('the built-in front end browses from disk, and reads no other file', async (t) => {
  const path = await buildFile(t);
  const { page, requests } = await openFile(t, path);
  const inside = page.frameLocator('iframe');
  await inside.locator('#demo').waitFor();
  await visit(page, `${PROBE_URL}run?set=core`);
  const results = JSON.parse(await inside.locator('#results:not(:empty)').textContent());
  t.ok(results.length >= 10);
  t.same(
    results.filter(({ ok }) => !ok),
    [],
  );
  t.same(requests, [pathToFileURL(path).href]);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
});

await t.test('a relay that does not admit files says so', async (t) => {
  const { page } = await openFile(t, await buildFile(t, {}, relaysOf(await serve(t))));
  await page.frameLocator('iframe').locator('#demo').waitFor();
  await visit(page, PROBE_URL);
  t.ok(
    await page
      .getByText(/allowedOrigins/)
      .first()
      .textContent(),
  );
});

await t.test("a project's own front end is inlined, with its styles, images and modules", async (t) => {
  const path = await buildFile(t, {
    'public/index.html': `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="css/a.css"><img src="dot 1.svg">
        <link rel="canonical" href="/"><b style="content: url(dot\\ 1.svg#x)"></b><p></p><script src="old.js"></script><script type="module" src="/js/main.js"></script>`,
    'public/css/a.css': `@import 'b.css'; /* url(absent.png) */ p::after { content: '</style>url(absent.png)' }`,
    'public/css/b.css': `@import 'a.css'; p { content: URL(\n'../d\\6f t%201.svg'); --my-url: my-url(absent.png); width: fit-content }`,
    'public/dot 1.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>',
    'public/old.js': 'window.old = "é</script>"',
    'public/js/main.js': `import { ProxyFrame } from '../proxyctl/client.js';
        export const frame = new ProxyFrame({ transport: 'epoxy' });
        document.body.append(frame.iframe);
        import('./go.js');`,
    'public/js/go.js': `import { frame } from './main.js';
        await frame.navigate_to('${PROBE_URL}');
        window.result = [await frame.eval_js('location.href'), frame.transport];`,
  });
  const { page } = await openFile(t, path);
  await page.waitForFunction(() => window.result);
  t.same(
    await page.evaluate(() => [
      window.result,
      window.old,
      document.images[0].naturalWidth,
      document.querySelector('p').offsetWidth,
      document.querySelector('b').offsetWidth,
    ]),
    [[PROBE_URL, 'epoxy'], 'é</script>', 7, 7, 7],
  );
});

await t.test('with only a Bare relay the file carries no wasm', async (t) => {
  const minimal = readFileSync(join(import.meta.dirname, '../../templates/minimal/index.html'), 'utf8');
  const path = await buildFile(t, { 'public/index.html': minimal }, { bare: `${relay.url}bare/` });
  t.match(readFileSync(path, 'utf8'), '"assets":{}');
  const { page } = await openFile(t, path);
  await page.waitForSelector('#source[href^="data:application/gzip"]');
  await visit(page, `${PROBE_URL}status/404`);
  t.equal(await page.frameLocator('iframe').getByText('404').textContent(), '404 Not Found');
});

await t.test('a front end that cannot work from a file is refused, with the reason', async (t) => {
  const refused = (html, message, more) =>
    t.rejects(buildFile(t, { 'public/index.html': html, ...more }), { message, exitCode: 2 });
  await refused('<h1>No proxy here</h1>', /does not import proxyctl\/client\.js/);
  await refused('<script type="module" src="gone.js"></script>', /index\.html names gone\.js/);
  await refused('<style>@import "a.css";</style>', /a\.css names gone\.png/, {
    'public/a.css': 'p { background: url(gone.png) }',
  });
  await refused('<script type="module" src="a.js"></script>', /a\.js is not valid/, {
    'public/a.js': 'import {',
  });
});
