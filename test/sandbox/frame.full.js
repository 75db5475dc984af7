// ProxyFrame's API, on this engine.
import t from 'tap';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, mountFrame, navigate } from '../helpers/browser.js';
import { until } from '../helpers/server.js';
import { closedPort } from '../helpers/site.js';
import { insecure, reply, setUp, twoSites } from './tools.js';

const { open, server, browser } = await setUp(t);
const { page, go, run, wait, inside, events } = await open(t);
const frameSays = (js) => page.evaluate(`(frame => ${js})(window.frame)`);

await t.test("the example in Sandstone's manual", async (t) => {
  const page = await coldPage(t, browser);
  await page.goto(`${insecure(server)}healthz`);
  const result = await page.evaluate(
    async ([relay, url]) => {
      const sandstone = await import('/proxyctl/client.js');
      const frame = new sandstone.controller.ProxyFrame();
      const seen = [];
      frame.special_pages['sandstone://home'] = '<h1>Home</h1>';
      frame.on_navigate = () => seen.push(frame.url.href);
      const icon = new Promise((resolve) => (frame.on_load = () => resolve(frame.get_favicon())));
      sandstone.network.set_websocket(relay);
      document.body.append(frame.iframe);
      await frame.navigate_to(url);
      const loaded = [await icon, await frame.eval_js('document.title === "" ? "untitled" : location.href')];
      await frame.navigate_to('sandstone://home');
      return [frame.engine, seen, loaded, await frame.eval_js('document.body.textContent')];
    },
    [`${insecure(server).replace('http', 'ws')}wisp/`, PROBE_URL],
  );
  t.same(result, ['sandbox', [PROBE_URL, 'sandstone://home'], [`${PROBE_URL}icon.svg`, PROBE_URL], 'Home']);
});

await t.test('special pages', async (t) => {
  const { a, seen } = await twoSites(t);
  const pages = {
    'my://empty': '',
    'my://home': `<a href="my://empty">in</a><a href="${a}out">out</a>`,
    [`${a}own`]: '<p>mine',
    [`${a}null`]: null,
  };
  await page.evaluate((pages) => (window.frame.special_pages = pages), pages);
  await go(`${a}own`);
  t.same([await run('document.body.textContent'), seen], ['mine', []]);
  await go(`${a}null`);
  t.equal(await run('document.title'), '/null');
  await go('my://home');
  await inside.getByText('in').click();
  t.ok(await wait(`location.href === 'my://empty' && document.body?.innerHTML === ''`));
  await go('my://home');
  await inside.getByText('out').click();
  t.ok(await wait(`document.title === '/out'`));
  t.equal(await frameSays(`frame.navigate_to('no url').catch((error) => error.name)`), 'TypeError');
});

await t.test('site_settings takes its first match over default_settings', async (t) => {
  const { a, b, seen } = await twoSites(t, {
    '/': `<title>none</title><script>document.title = 'inline'</script><script src=s.js></script><body onload="document.title = 'handler'">
      <img src=data:, onerror="document.title = 'error'"><noscript><a href=next>No scripts</a></noscript>`,
  });
  t.teardown(() =>
    frameSays('Object.assign(frame, { site_settings: [], default_settings: { allow_js: true } }) && 0'),
  );
  await frameSays(`Object.assign(frame, { default_settings: { allow_js: false },
    site_settings: [{ hostname: /localhost/, allow_js: true }, { hostname: /host/, allow_js: false }] }) && 0`);
  await go(a);
  t.equal(await run('document.title'), 'none');
  await inside.getByText('No scripts').click();
  await wait(`document.title === '/next'`);
  t.same(
    seen.map(({ url }) => url),
    ['/', '/next'],
  );
  await go(b);
  t.equal(await run('document.title'), 'handler');
});

await t.test('storage and cookies outlive the host page, by origin', async (t) => {
  const cookies = ['lasting=1; Max-Age=600', 'brief=2'];
  const { a, b } = await twoSites(t, { '/set': reply({ 'set-cookie': cookies }) });
  const { page, go, run } = await open(t);
  const [one, other] = [a, b].map((url) => url.slice(0, -1));
  await page.evaluate((seed) => (localStorage.proxy_local_storage = JSON.stringify(seed)), {
    [other]: { seeded: 'yes' },
  });
  await go(`${a}set`);
  await run(`localStorage.kept = 'é'; addEventListener('pagehide', () => (localStorage.last = 'words'))`);
  t.equal(
    await run(`try { localStorage.big = 'x'.repeat(2e6) } catch (error) { error.name }`),
    'QuotaExceededError',
  );
  await go(b);
  t.same(await run('({ ...localStorage })'), { seeded: 'yes' });
  const saved = await page.evaluate(() => ({ ...localStorage }));
  t.same(JSON.parse(saved.proxy_local_storage), {
    [other]: { seeded: 'yes' },
    [one]: { kept: 'é', last: 'words' },
  });
  t.same(JSON.parse(saved['proxyctl.sandbox.storage']), { version: 1 });

  const tab = await page.context().newPage();
  await mountFrame(tab, insecure(server), { engine: 'sandbox', transport: 'bare' });
  await navigate(tab, a);
  t.same(await tab.evaluate(() => window.frame.eval_js('[localStorage.kept, document.cookie]')), [
    'é',
    'lasting=1; brief=2',
  ]);

  await tab.evaluate(
    () => (localStorage.proxy_local_storage = localStorage['proxyctl.sandbox.cookies'] = '{ damaged'),
  );
  await mountFrame(tab, insecure(server), { engine: 'sandbox', transport: 'bare' });
  t.equal(await navigate(tab, a), null, 'damaged data stops nothing');
});

await t.test('history, titles and eval_js', async (t) => {
  const { a, seen } = await twoSites(t, { '/moved': reply({ location: '/one' }, '', 302) });
  await go(`${a}moved#part`);
  t.same(await frameSays('[frame.url.href, frame.title]'), [`${a}one#part`, '/one']);
  await run(`history.pushState({ n: 2 }, '', 'two'); document.title = 'Two'`);
  await until(() => frameSays(`frame.title === 'Two'`));
  await frameSays('frame.back()');
  t.same(
    [await run('[location.href, history.state]'), seen.length],
    [[`${a}one#part`, null], 2],
    'within a document, with no request',
  );
  await frameSays('frame.forward()');
  await go(`${a}three`);
  await frameSays('frame.back()');
  t.same(await run('[document.title, history.state]'), ['/two', { n: 2 }]);
  t.same(await run('Promise.resolve({ f() {}, n: 1 })'), { n: 1 });
  await t.rejects(run('absent'), /absent is not defined/);
  await go(`${a}post`, { enctype: 'text/plain', body: 'sent' });
  t.has(seen.at(-1), { method: 'POST', body: 'sent' });
  t.match(await navigate(page, `http://127.0.0.1:${await closedPort()}/`), { layer: 'destination' });
});

await t.test('downloads leave the page where it is', async (t) => {
  const { a } = await twoSites(t, {
    '/': `<a href=report>attachment</a> <a href=plain download="../my.txt">attribute</a>
      <button onclick="Object.assign(document.createElement('a'), { download: 'made.csv', href: window.URL.createObjectURL(new Blob(['a,b'])) }).click()">blob</button>`,
    '/report': reply({ 'content-disposition': `attachment; filename*=UTF-8''r%C3%A9.html` }, 'report'),
    '/plain': 'plain',
  });
  await go(a);
  for (const [index, name] of ['attachment', 'attribute', 'blob'].entries()) {
    await inside.getByText(name).click();
    await until(async () => (await events('download')).length > index);
  }
  const files = await page.evaluate(() =>
    Promise.all(
      window.events
        .filter(([type]) => type === 'download')
        .map(async ([, file]) => [file.filename, await file.blob.text()]),
    ),
  );
  t.same(files, [
    ['ré.html', 'report'],
    ['_my.txt', 'plain'],
    ['made.csv', 'a,b'],
  ]);
  t.same([await frameSays('frame.url.href'), await run('location.href')], [a, a]);
});

await t.test('a page cannot call off a navigation by going back', async (t) => {
  let held;
  const { a, seen } = await twoSites(t, { '/away': (_request, response) => (held = response) });
  const { page, go, run } = await open(t);
  await go(`${a}first`);
  await go(`${a}second`);
  const leaving = navigate(page, `${a}away`);
  await until(() => held);
  await run('history.back(); history.go(0)');
  held.writeHead(200, { 'content-type': 'text/html' }).end('<title>away</title>');
  await leaving;
  t.same([await run('document.title'), seen.length], ['away', 3]);
});

await t.test('Back returns to where the visitor had scrolled', async (t) => {
  const { a } = await twoSites(t, {
    '/': '<!doctype html><p style="height: 9000px"></p><h1 id=end>End</h1>',
  });
  await go(a);
  await run(`new Promise((resolve) => { onscroll = () => resolve(); scrollTo(0, 700) })`);
  await go(`${a}other`);
  await frameSays('frame.back()');
  t.equal(await run('scrollY'), 700, 'from another document');
  t.ok(await run(`location.hash = 'end'; scrollY > 7000`));
  await frameSays('frame.back()');
  t.equal(await run('scrollY'), 700, 'from a fragment');
  await go(`${a}other`);
  await go(a);
  t.equal(await run('scrollY'), 0, 'a new visit opens at the top');
});
