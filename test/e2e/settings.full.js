import { readFileSync } from 'node:fs';
import t from 'tap';
import { builtInCodec, CODEC_NAMES } from '../../dist/protocol/codecs.js';
import { SCRAMJET_GLOBALS } from '../../dist/protocol/scramjet.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { repoRoot } from '../helpers/cli.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const browser = await launch(t);

async function open(t, settings, { routes, files, engine = 'scramjet' } = {}) {
  const [server, target, page] = [
    await serve(t, { ...OPEN_POLICY, ...settings }, { files }),
    await site(t, routes),
    await coldPage(t, browser),
  ];
  await mountFrame(page, server.url, { engine, transport: 'bare' });
  t.equal(await navigate(page, target.url), null);
  return { server, target, page };
}

const OWN_CODEC = {
  'codec.js': `import { flip } from './flip.js';
    export const encode = (url) => flip(encodeURIComponent(url).replaceAll('%', '_').replace(/_(?![0-9A-F]{2})/g, '_5F'));
    export const decode = (text) => decodeURIComponent(flip(text).replaceAll('_', '%'));`,
  'flip.js': `export const flip = (text) => [...text].reverse().join('');`,
};

for (const engine of ['scramjet', 'ultraviolet']) {
  for (const codec of [...CODEC_NAMES, 'codec.js']) {
    await t.test(`${engine} with the codec ${codec}, under a prefix of its own`, async (t) => {
      const routes = {
        '/': '<title>/</title><form action="/%E2%9C%93/50%25?old=1"><input name="q" value="ü &amp; ?#"><button>go</button></form>',
      };
      const { page, server, target } = await open(
        t,
        { [engine]: { codec, prefix: '/go/far/' } },
        { engine, routes, files: OWN_CODEC },
      );
      const encoded =
        codec === 'codec.js'
          ? `F2_${[...String(target.port)].reverse().join('')}A3_1.0.0.721F2_F2_A3_ptth`
          : builtInCodec(codec).encode(target.url);
      t.equal(page.frames()[1].url(), `${server.url}go/far/${encoded}`);
      await page.frameLocator('iframe').getByText('go').click();
      const expected = '/%E2%9C%93/50%25?q=%C3%BC+%26+%3F%23';
      await page.waitForFunction(() => window.frame.title.includes('?'));
      t.equal(target.seen.at(-1).url, expected);
      t.equal(await inFrame(page, 'location.href'), new URL(expected, target.url).href);
    });
  }
}

await t.test("Scramjet's files and globals", async (t) => {
  const files = { wasm: '/x/w.wasm', all: '/x/a.js', sync: '/x/s.js' };
  const globals = Object.fromEntries(Object.keys(SCRAMJET_GLOBALS).map((key) => [key, `$own$${key}`]));
  const routes = {
    '/': '<script>document.title = eval("window.location.port") + (() => location.protocol)()</script>',
  };
  const { page, server, target } = await open(t, { scramjet: { files, globals } }, { routes });
  t.equal(await page.evaluate(() => window.frame.title), `${target.port}http:`);
  t.same(await page.frames()[1].evaluate(() => ['$own$wrapfn' in window, '$scramjet$wrap' in window]), [
    true,
    false,
  ]);
  const asked = await page
    .context()
    .serviceWorkers()[0]
    .evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  t.ok(asked.includes(`${server.url}x/w.wasm`));
  t.equal((await fetch(`${server.url}x/s.js`)).status, 200);
});

await t.test("Scramjet's flags", async (t) => {
  const files = {
    'fails.js': `export default (client) => client.Proxy('escape', { apply() { throw new Error('x') } })`,
  };
  const routes = {
    '/script.js': 'function named() { return location.port } function where() { return new Error().stack }',
    '/invalid.js': 'let ( = ;',
    '/': '<title>/</title><script src="/script.js"></script>',
  };
  const { page, target } = await open(t, { scramjet: { hooks: ['fails.js'] } }, { routes, files });
  const raw = (js) => page.frames()[1].evaluate(js);
  const logged = [];
  page.on('console', (message) => logged.push(message.text()));
  const logs = async (js, pattern) => {
    logged.length = 0;
    await inFrame(page, `${js}; console.log('end of logs')`);
    await until(() => logged.includes('end of logs'));
    return logged.some((line) => pattern.test(line));
  };
  const EFFECTS = {
    serviceworkers: () => raw(`'serviceWorker' in navigator`),
    rewriterLogs: () => logs('1', /rewriter/),
    captureErrors: () => logs('try { throw new Error("x") } catch (error) {}', /CAUGHT ERROR/),
    scramitize: () =>
      inFrame(
        page,
        'window.seen = 0; window.$scramitize = (value) => (window.seen++, value); eval("String(1)"); window.seen > 0',
      ),
    sourcemaps: async () =>
      (await inFrame(page, 'String(named)')) === 'function named() { return location.port }',
    destructureRewrites: () =>
      inFrame(
        page,
        `(() => { const { location: found } = (0, window); return found.port === '${target.port}' })()`,
      ),
    allowInvalidJs: () =>
      inFrame(
        page,
        `new Promise((resolve) => document.head.append(Object.assign(document.createElement('script'),
      { src: '/invalid.js', onload: () => resolve(true), onerror: () => resolve(false) })))`,
      ),
    allowFailedIntercepts: () => inFrame(page, `try { escape('a') === 'a' } catch { false }`),
  };
  for (const [flag, effect] of Object.entries(EFFECTS)) {
    const { flags } = await page.evaluate(async () => (await window.frame.debug()).describe());
    for (const value of [!flags[flag], flags[flag]]) {
      await page.evaluate((flags) => window.frame.modifyConfig({ flags }).then(() => window.frame.reload()), {
        [flag]: value,
      });
      t.equal(await effect(), value, `${flag}: ${value}`);
    }
  }

  for (const cleanErrors of [true, false]) {
    await page.evaluate((flags) => window.frame.modifyConfig({ flags }).then(() => window.frame.reload()), {
      cleanErrors,
    });
    t.notMatch(await inFrame(page, 'where()'), '/scramjet/http', `a stack with cleanErrors: ${cleanErrors}`);
  }

  const rewritten = () => raw('$scramjet$rewrite("this.top; f(this); self[key]; eval(code); location")');
  const strict = await rewritten();
  await page.evaluate(() =>
    window.frame.modifyConfig({ flags: { strictRewrites: false } }).then(() => window.frame.reload()),
  );
  t.equal(await rewritten(), strict, 'strictRewrites changes nothing, as the docs say');
});

await t.test('siteFlags: the first match wins, and syncxhr brings its headers', async (t) => {
  const siteFlags = { '127\\.0': { syncxhr: true }, '.': { syncxhr: false } };
  const server = await serve(t, { ...OPEN_POLICY, scramjet: { siteFlags } });
  const [target, page] = [await site(t, { '/data': 'at once' }), await coldPage(t, browser)];
  await mountFrame(page, server.url, { transport: 'bare' });
  const SYNC = `(() => { const x = new XMLHttpRequest(); try { x.open('GET', '/data', false); x.send(); } catch {} return x.responseText })()`;
  await navigate(page, target.url);
  t.equal(await inFrame(page, 'crossOriginIsolated'), true);
  // Scramjet gives its helper one second, which may still be starting.
  t.equal(await until(() => inFrame(page, SYNC)), 'at once');
  await navigate(page, `http://localhost:${target.port}/`);
  t.equal(await inFrame(page, SYNC), '');
});

await t.test("Ultraviolet's injected scripts", async (t) => {
  const inject = [
    { host: '^127', injectTo: 'body', html: '<script>order.push("body")</script>' },
    { host: '^127', html: '<script>window.order = [location.port]</script>' },
    { host: 'elsewhere', html: '<script>order.push("wrong")</script>' },
  ];
  const routes = {
    '/': '<!doctype html><HEAD lang="en"><script>order.push("own")</script></head><body class="x">',
  };
  const { page, target } = await open(t, { ultraviolet: { inject } }, { engine: 'ultraviolet', routes });
  t.same(await inFrame(page, 'order'), [String(target.port), 'own', 'body']);
});

await t.test('hooks', async (t) => {
  const note = (word) => `(self.order ??= []).push('${word}')`;
  const files = {
    'language.js': readFileSync(`${repoRoot}examples/hooks/language.js`),
    'late.js': `export const order = 5; export default (client, self) => ${note('late')}`,
    'early.js': `export default { order: -1, default: (client, self) => ${note('early')} }`,
    'off.js': `export const enabled = () => false, disabled = (client, self) => ${note('disabled')}; export default (client, self) => ${note('wrong')}`,
    'throws.js': 'export default () => { throw new Error("in default") }',
    'unloadable.js': 'throw new Error("at load")',
  };
  const hooks = [
    'throws.js',
    'unloadable.js',
    'language.js',
    'late.js',
    'off.js',
    { module: 'early.js', sites: ['127\\.0'] },
    { module: 'late.js', sites: ['elsewhere'] },
  ];
  const routes = {
    '/': '<script>document.title = [order, navigator.language, (1.5).toLocaleString()].join(" ")</script>',
  };
  const { page } = await open(t, { scramjet: { hooks } }, { files, routes });
  t.equal(await page.evaluate(() => window.frame.title), 'early,disabled,late fr 1,5');
  await page.evaluate(async () => {
    window.reports = [];
    (await window.frame.debug()).subscribe(
      ({ kind, message }) => kind === 'hook' && window.reports.push(message),
    );
  });
  await page.waitForFunction(() => window.reports.length === 2);
  t.same(await page.evaluate(() => window.reports.sort()), [
    'throws.js: Error: in default',
    'unloadable.js: Error: at load',
  ]);
});

await t.test("a project's own service worker, which responds after an await", async (t) => {
  const source = `importScripts('/scram/scramjet.all.js');
    const proxy = new ($scramjetLoadWorker().ScramjetServiceWorker)();
    proxy.addEventListener('request', (event) => (event.requestHeaders['x-own'] = 'yes'));
    self.addEventListener('fetch', async (event) => {
      await proxy.loadConfig();
      if (event.request.url.endsWith('advert')) event.respondWith(new Response('blocked'));
      else if (proxy.route(event)) event.respondWith(proxy.fetch(event));
    });`;
  const { page, target } = await open(
    t,
    { scramjet: { serviceWorker: 'sw.js' } },
    { files: { 'sw.js': source } },
  );
  t.equal(target.seen[0].headers['x-own'], 'yes');
  t.equal(await inFrame(page, `fetch('/advert').then((r) => r.text())`), 'blocked');
});
