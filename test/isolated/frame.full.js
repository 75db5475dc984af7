import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);
const send = (status, headers, body) => (_request, response) => response.writeHead(status, headers).end(body);
const target = await site(t, {
  '/': '<!doctype html><title>Home</title><link rel=icon href=art/icon.svg><a href=/linked>on</a> <a href=/file>file</a> <a href=mailto:ada@example.com>mail</a>',
  '/art/icon.svg': send(
    200,
    { 'content-type': 'image/svg+xml' },
    '<svg xmlns="http://www.w3.org/2000/svg"><g/></svg>',
  ),
  '/moved': send(302, { location: '/arrived' }),
  '/file': send(200, { 'content-disposition': 'attachment; filename=a.txt' }, 'saved'),
  '/never': () => {},
  '/scripted': '<!doctype html><title>no script</title><script>document.title = "script"</script>',
  '/faulty': '<!doctype html><script src=/a.js></script><script>throw new Error("early")</script>',
  '/a.js': 'location.href',
  '/broken.svg': send(200, { 'content-type': 'image/svg+xml' }, 'not XML'),
  '/data': 'again',
  '/text': send(200, { 'content-type': 'text/plain' }, '<b>as text'),
  '/guarded': (request, response) =>
    response
      .writeHead(request.headers.authorization ? 200 : 401, {
        'content-type': 'text/html',
        'www-authenticate': 'Basic realm="x"',
      })
      .end(`<title>${request.headers.authorization}</title>`),
});
const other = `http://localhost:${target.port}/`;

const page = await coldPage(t, browser);
page.setDefaultTimeout(15_000);
await mountFrame(page, server.url, { engine: 'isolated', transport: 'bare' });
const view = page.frameLocator('body > iframe');
const read = (name) => page.evaluate((name) => window.frame[name], name);
const events = () => page.evaluate(() => window.events.splice(0));
const at = (path) =>
  page.waitForFunction(
    (href) => window.frame.url.href === href && !window.frame.loading,
    new URL(path, target.url).href,
  );
const FETCH = `fetch('/data').then((response) => response.text())`;

await t.test('callbacks, title and icon', async (t) => {
  await navigate(page, target.url);
  t.same(await events(), [
    ['navigate', target.url],
    ['load', target.url],
  ]);
  t.equal(await read('title'), 'Home');
  t.equal(await page.evaluate(() => window.frame.get_favicon()), `${target.url}art/icon.svg`);
  t.match(await page.evaluate(() => window.frame.get_favicon_data()), /^data:image\/svg/);
  await t.rejects(inFrame(page, 'nothing.here'), /nothing is not defined/);
});

await t.test('history, within a document and across origins', async (t) => {
  await view.getByText('on', { exact: true }).click();
  await at('linked');
  await inFrame(page, `window.kept = true; history.pushState(null, '', '/pushed')`);
  await at('pushed');
  await page.evaluate(() => window.frame.back());
  t.same(await inFrame(page, '[location.pathname, window.kept]'), ['/linked', true]);
  await inFrame(page, `void (location.href = '${other}moved')`);
  await at(`${other}arrived`);
  await inFrame(page, 'history.back()');
  await at('linked');
  await page.evaluate(() => window.frame.forward());
  t.equal(await inFrame(page, 'location.href'), `${other}arrived`);
});

await t.test('fragments', async (t) => {
  await navigate(page, `${target.url}long#a`);
  await inFrame(page, 'window.kept = true');
  await navigate(page, `${target.url}long#b`);
  t.same(await inFrame(page, '[location.hash, window.kept]'), ['#b', true]);
  await page.evaluate(() => window.frame.reload());
  t.equal(await inFrame(page, 'window.kept'), undefined);
});

await t.test('a form is posted once, and a reload is a GET', async (t) => {
  await navigate(page, `${target.url}form`, { enctype: 'text/x-mine', body: 'a=1' });
  await page.evaluate(() => window.frame.reload());
  t.same(
    target.seen.filter(({ url }) => url === '/form').map(({ method, body }) => method + body),
    ['POSTa=1', 'GET'],
  );
});

await t.test('a navigation that is cancelled or stopped', async (t) => {
  const slow = navigate(page, `${target.url}never`);
  await page.waitForFunction(() => window.frame.loading);
  t.same([await navigate(page, target.url), await slow], [null, null]);
  await inFrame(page, `void (location.href = '/never')`);
  await page.waitForFunction(() => window.frame.url.pathname === '/never');
  await inFrame(page, 'stop()');
  await at('');
});

await t.test('downloads and links for other programs leave the page', async (t) => {
  const next = (name) =>
    page.waitForFunction((name) => window.events.find(([one]) => one === name)?.[1], name);
  await view.getByText('mail').click();
  t.match(await (await next('notice')).jsonValue(), { code: 'external-link', url: 'mailto:ada@example.com' });
  await view.getByText('file').click();
  t.same(
    await (await next('download')).evaluate(async ({ filename, blob }) => [filename, await blob.text()]),
    ['a.txt', 'saved'],
  );
  await at('');
});

await t.test('special pages, text, images, errors and logins', async (t) => {
  await page.evaluate((url) => {
    window.frame.special_pages = { 'about:mine': `<title>Mine</title><a href="${url}text">go</a>` };
    window.frame.on_auth = () => ({ username: 'a', password: 'b' });
  }, target.url);
  await navigate(page, 'about:mine');
  await view.getByText('go').click();
  await at('text');
  t.equal(await inFrame(page, 'document.body.textContent'), '<b>as text');
  t.equal(await navigate(page, `${target.url}art/icon.svg`), null);
  t.equal(await navigate(page, `${target.url}broken.svg`), null, 'a document whose runtime cannot start');
  t.match(await navigate(page, 'http://probe.proxyctl.invalid:81/'), { layer: 'destination' });
  await navigate(page, `${target.url}guarded`);
  await page.waitForFunction(() => window.frame.title === 'Basic YTpi');
});

await t.test('allow_js', async (t) => {
  await page.evaluate(() => (window.frame.site_settings = [{ hostname: /^127\./, allow_js: false }]));
  await navigate(page, `${target.url}scripted`);
  t.equal(await read('title'), 'no script');
  await navigate(page, `${other}scripted`);
  t.equal(await read('title'), 'script');
  await page.evaluate(() => (window.frame.site_settings = []));
});

await t.test('debugging events', async (t) => {
  await navigate(page, `${target.url}faulty`);
  const log = await page.evaluate(async () => {
    const log = [];
    (await window.frame.debug()).subscribe((event) => log.push(event));
    return log;
  });
  t.match(
    log.filter(({ url }) => url.endsWith('/a.js')),
    [
      { type: 'request', status: 200, transport: 'bare' },
      { type: 'rewrite', kind: 'js' },
    ],
  );
  t.match(
    log.find(({ kind }) => kind === 'error'),
    { message: /early/, url: `${target.url}faulty` },
  );
});

await t.test('it recovers when the browser stops the worker, and from a hard reload', async (t) => {
  const cdp = await page.context().newCDPSession(page);
  await cdp.send('ServiceWorker.enable');
  await cdp.send('ServiceWorker.stopAllWorkers');
  t.equal(await inFrame(page, FETCH), 'again');
  await cdp.send('ServiceWorker.stopAllWorkers');
  await inFrame(page, `void (location.href = '/next')`);
  await at('next');
  await Promise.all([page.waitForEvent('load'), cdp.send('Page.reload', { ignoreCache: true })]);
  await page.evaluate(async () => {
    const { ProxyFrame } = await import('/proxyctl/client.js');
    window.frame = new ProxyFrame({ engine: 'isolated', transport: 'bare' });
    document.body.replaceChildren(window.frame.iframe);
  });
  await navigate(page, target.url);
  t.equal(await inFrame(page, FETCH), 'again');
});

await t.test("clear_data empties sites' cookies and storage", async (t) => {
  await inFrame(page, `localStorage.note = document.cookie = 'a=1'`);
  await page.evaluate(() => window.frame.clear_data());
  await navigate(page, target.url);
  t.same(await inFrame(page, '[localStorage.length, document.cookie]'), [0, '']);
});

await t.test('a page that spins leaves the front end running', async (t) => {
  const longestPause = await page.evaluate(async () => {
    let [last, longest] = [Date.now(), 0];
    const timer = setInterval(
      () => ([longest, last] = [Math.max(longest, Date.now() - last), Date.now()]),
      10,
    );
    await window.frame.eval_js('for (const end = Date.now() + 3000; Date.now() < end; );');
    clearInterval(timer);
    return Math.max(longest, Date.now() - last);
  });
  t.ok(longestPause < 3000, `${longestPause} ms`);
});

await t.test(
  'a worker of another release is replaced before the first page, and never under one',
  async (t) => {
    const tab = await coldPage(t, browser);
    // The setting is among the worker's bytes, as the revision is.
    const release = (name, port) =>
      serve(t, { ...OPEN_POLICY, port, allowedOrigins: [`http://${name}.test`] });
    // The driver never hears back from a worker that has been replaced.
    const nameOf = (worker) =>
      Promise.race([
        worker.evaluate('[serviceWorker.state, ...__proxyctl.allowedOrigins].join(" ")').catch(() => {}),
        sleep(500),
      ]);
    const workers = () => Promise.all(tab.context().serviceWorkers().map(nameOf));
    const first = await release('first');
    await mountFrame(tab, first.url, { engine: 'isolated', transport: 'bare' });
    await navigate(tab, target.url);
    await inFrame(tab, `localStorage.note = 'kept'`);

    await first.close();
    const second = await release('second', first.port);
    await mountFrame(tab, second.url, { engine: 'isolated', transport: 'bare' });
    await navigate(tab, target.url);
    t.ok((await workers()).includes('activated http://second.test'));
    t.equal(await inFrame(tab, 'localStorage.note'), 'kept');

    await second.close();
    await release('third', first.port);
    // The browser looks for a new worker after a navigation.
    const browse = async () => {
      await navigate(tab, `${target.url}next`);
      return (await inFrame(tab, FETCH)) === 'again' && (await sleep(1500), await workers());
    };
    await until(
      async () => (await browse()).includes('installed http://third.test'),
      'the new worker',
      30_000,
    );
    t.ok((await browse()).includes('activated http://second.test'));
  },
);
