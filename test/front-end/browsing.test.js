import { createServer } from 'node:http';
import { join } from 'node:path';
import express from 'express';
import t from 'tap';
import { launch } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { listen, tempDir, until } from '../helpers/server.js';
import { makeCertificate } from '../helpers/tls.js';
import {
  failedLayer,
  logIn,
  openHome,
  openPanel,
  serveFrontEnd,
  shows,
  startSite,
  textOf,
  type,
  view,
  visitor,
} from './tools.js';

const browser = await launch(t);
const site = await startSite(t);
const KEY = 'proxyctl:preferences:1';

t.test('one visit, under a subpath', async (t) => {
  const server = await serveFrontEnd(t, { basePath: '/tools/web/', search: `${site.url}/search?q=%s` });
  const page = await visitor(t, browser);
  const requests = [];
  page.context().on('request', (request) => requests.push(request.url()));
  await openHome(page, server.url);

  await t.test('the home page leads to the demo', async (t) => {
    t.equal(await page.inputValue('#address'), '');
    t.ok(await page.isDisabled('#back'));
    await view(page).getByRole('link', { name: 'Try the demo' }).click();
    await textOf(page, '#title');
    t.equal(await page.inputValue('#address'), 'http://probe.proxyctl.invalid/');
  });

  await t.test('title, icon, back, forward and reload', async (t) => {
    await type(page, `  ${site.url}/one `);
    await shows(page, '/one');
    t.equal(await textOf(page, '#title', /one/), '<b>/one', 'a title stays text');
    t.equal(await page.title(), '<b>/one · proxyctl');
    await page.locator('#favicon[src^="data:image/svg"]').waitFor();

    await view(page).getByRole('link', { name: 'two' }).click();
    await shows(page, '/two');
    t.equal(await page.inputValue('#address'), `${site.url}/two`);
    await page.click('#back');
    await shows(page, '/one');
    await page.click('#forward');
    await shows(page, '/two');
    t.ok(await page.isDisabled('#forward'));

    site.seen.length = 0;
    await page.click('#reload');
    await until(() => site.saw('/two'));
    await shows(page, '/two');
    await view(page).getByRole('button', { name: 'push' }).click();
    await textOf(page, '#title', /Pushed/);
    t.equal(await page.inputValue('#address'), `${site.url}/pushed`);
  });

  await t.test('a slow page shows the indicator, and does not take the box from a typist', async (t) => {
    await type(page, `${site.url}/slow`);
    await page.locator('#loading').waitFor();
    await page.fill('#address', 'half a thou');
    site.release();
    await shows(page, '/slow');
    t.equal(await page.inputValue('#address'), 'half a thou');
    await page.press('#address', 'Escape');
    t.equal(await page.inputValue('#address'), `${site.url}/slow`);
  });

  await t.test('the box tells an address from a search', async (t) => {
    await type(page, 'a b.c');
    await shows(page, '/search');
    t.ok(site.saw('/search?q=a%20b.c'));
    await type(page, `localhost:${site.port}/short`);
    await shows(page, '/short');
    await type(page, 'пример.probe.proxyctl.invalid/echo');
    await view(page).getByText('xn--e1afmkfd.probe.proxyctl.invalid').waitFor();
  });

  await t.test('javascript: and data: never run', async (t) => {
    for (const text of [
      'javascript:top.ran=1',
      ' JaVaScript:top.ran=1',
      'data:text/html,<script>top.ran=1</script>',
    ]) {
      await type(page, text);
      t.equal(await failedLayer(page), 'address');
      t.equal(await page.inputValue('#address'), text, 'it stays, to be corrected');
      await page.press('#address', 'Escape');
      t.ok(await page.isHidden('#error'));
    }
    t.equal(await page.evaluate('window.ran'), undefined);
  });

  await t.test("the proxy's own address", async (t) => {
    await type(page, server.url);
    await shows(page, 'proxyctl');
    await type(page, `${server.url}healthz`);
    t.equal(await failedLayer(page), 'address');
    t.match(await page.textContent('#error-message'), 'is this proxy itself');
    t.ok(await page.isHidden('#loading'));
    await type(page, `${server.url}?url=${site.url}/inner`);
    await shows(page, '/inner');
  });

  await t.test('a mail link is offered, and the page stays', async (t) => {
    await view(page).getByRole('link', { name: 'mail' }).click();
    t.equal(await page.getAttribute('#notices a', 'href'), 'mailto:ada@example.com');
    await shows(page, '/inner');
  });

  await t.test('a reload of the tab picks up where it was, without telling the server', async (t) => {
    await type(page, `${site.url}/kept`);
    await shows(page, '/kept');
    t.equal(page.url(), server.url);
    await page.reload();
    await shows(page, '/kept');
    await page.click('#home');
    await shows(page, 'proxyctl');
  });

  await t.test('nothing came from elsewhere, and no panel was fetched', async (t) => {
    t.same(
      requests.filter((url) => /^http/.test(url) && !url.startsWith(server.url)),
      [],
    );
    t.same(
      requests.filter((url) => url.includes('/panels/')),
      [],
    );
    const source = await page.locator('#source').evaluate((link) => link.href);
    t.equal(source, `${server.url}proxyctl/source.tar.gz`);
  });
});

t.test('the switchers take effect, remember, and say who can read the traffic', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await openHome(page, server.url);
  t.same(await page.locator('#engine option').allTextContents(), [
    'Auto (Scramjet)',
    'Scramjet',
    'Ultraviolet',
    'Sandbox',
  ]);
  await type(page, `${site.url}/one`);
  await shows(page, '/one');
  t.match(await page.textContent('#privacy'), 'Bare: the server can read this traffic');

  await page.selectOption('#engine', 'ultraviolet');
  await until(() => page.frames().some((frame) => frame.url().includes('/uv/service/')));
  await shows(page, '/one');
  await page.selectOption('#transport', 'epoxy');
  t.match(await textOf(page, '#privacy', /Epoxy/), 'no HTTPS');

  const second = await page.context().newPage();
  await openHome(second, server.url);
  t.same(
    [await second.inputValue('#engine'), await second.inputValue('#transport')],
    ['ultraviolet', 'epoxy'],
  );
  await second.selectOption('#engine', '');
  t.equal(await textOf(second, '#engine option', /Scramjet/), 'Auto (Scramjet)');
});

t.test('an HTTPS site is called encrypted only over Wisp', async (t) => {
  const tls = makeCertificate(t);
  const secure = await startSite(t, tls);
  const server = await serveFrontEnd(t, { transport: 'epoxy' });
  const page = await visitor(t, browser);
  // The test's root, given as an owner of the front end would give it.
  await page.route('**/js/proxy.js', async (route) => {
    const source = await (await route.fetch()).text();
    const body = source.replace('ProxyFrame()', `ProxyFrame({ roots: [${JSON.stringify(tls.ca)}] })`);
    await route.fulfill({ body, contentType: 'text/javascript' });
  });
  await page.goto(`${server.url}?url=${secure.url}/secret`);
  await shows(page, '/secret');
  t.match(await page.textContent('#privacy[data-readable=false]'), 'Epoxy: encrypted');
  await page.selectOption('#transport', 'bare');
  t.match(await page.textContent('#privacy[data-readable=true]'), 'Bare: the server can read');
});

t.test('damaged, outdated or refused storage is survived', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await openHome(page, server.url);
  const damage = [
    '{',
    'null',
    '7',
    '{"engine":"session","transport":{},"session":[],"sessions":[null,1,{"id":2}]}',
  ];
  for (const stored of damage) {
    await page.evaluate(([key, value]) => localStorage.setItem(key, value), [KEY, stored]);
    await page.goto('about:blank');
    await openHome(page, server.url);
    t.same([await page.inputValue('#engine'), await page.inputValue('#transport')], ['', 'bare'], stored);
  }

  t.match(await page.textContent('#notices'), 'no engine "session"', 'a choice that is gone is named');

  await page.addInitScript(() => {
    Object.defineProperty(window, 'localStorage', { get: () => decodeURIComponent('%') });
  });
  await openHome(page, server.url);
  await page.selectOption('#transport', 'auto');
  await shows(page, 'proxyctl');
  t.equal(await page.inputValue('#transport'), 'auto');
});

t.test('by keyboard alone, on a phone, in the dark', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser, { viewport: { width: 320, height: 600 }, colorScheme: 'dark' });
  await openHome(page, server.url);
  const isDark = (root) =>
    getComputedStyle(root)
      .backgroundColor.match(/\d+/g)
      .every((part) => part < 64);
  const overflows = (root) => root.scrollWidth > root.clientWidth;
  for (const root of [page.locator('html'), view(page).locator('html')]) {
    t.ok(await root.evaluate(isDark));
    t.notOk(await root.evaluate(overflows));
  }

  const focused = () => page.evaluate(() => document.activeElement.id);
  await page.keyboard.type(`${site.url}/typed\n`);
  await shows(page, '/typed');
  await page.focus('#address');
  for (const key of ['Tab', 'Enter', 'Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  t.equal(await textOf(page, '#panel-title'), 'Downloads');
  t.equal(await focused(), 'panel-title');
  await page.keyboard.press('Escape');
  t.same([await page.isHidden('#panel'), await focused()], [true, 'more']);
});

t.test('on a static host, under a subpath, with a password on a relay elsewhere', async (t) => {
  const dir = tempDir(t);
  const host = createServer(express().use('/pages/web', express.static(join(dir, 'dist'))));
  const origin = `http://static.localhost:${await listen(t, host)}`;
  const relay = await serveFrontEnd(t, { allowedOrigins: [origin] }, { password: 'open sesame' });
  t.equal((await cli(['build', '--bare', `${relay.url}bare/`], { cwd: dir })).code, 0);

  const page = await visitor(t, browser);
  await openHome(page, `${origin}/pages/web/`);
  t.same(await page.locator('#transport option').allTextContents(), ['Auto', 'Bare']);
  await type(page, `${site.url}/static`);
  t.equal(await failedLayer(page), 'login');
  await logIn(page, 'open sesame');
  await shows(page, '/static');
  await openPanel(page, 'Debugging');
  t.match(await textOf(page, '#debug-requests', /static/), '200');
});
