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

t.test('the switchers take effect, remember, and say who can read the traffic', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await openHome(page, server.url);
  t.same(await page.locator('#engine option').allTextContents(), [
    'Auto (Scramjet)',
    'Scramjet',
    'Ultraviolet',
    'Sandbox',
    'Isolated',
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
    const body = source.replace('ProxyFrame({', `$& roots: [${JSON.stringify(tls.ca)}],`);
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
