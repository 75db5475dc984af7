import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);
const ICON = '<svg xmlns="http://www.w3.org/2000/svg"/>';
const routes = {
  '/': '<!doctype html><title>Home</title><link rel="shortcut icon" href="art/icon.svg"><a href="/linked">on</a><a href="/file">file</a>',
  '/art/icon.svg': (_request, response) =>
    response.writeHead(200, { 'content-type': 'image/svg+xml' }).end(ICON),
  '/moved': (_request, response) => response.writeHead(302, { location: '/arrived' }).end(),
  '/never': () => {},
  '/scripted': '<!doctype html><title>no script</title><script>document.title = "script"</script>',
  '/long': '<!doctype html><title>long</title><div style="height: 5000px"></div><p id="a b">end',
  '/faulty':
    '<!doctype html><script src="/a.js"></script><script>Promise.reject(new Error("late")); throw new Error("early")</script>',
  '/a.js': 'void 0',
  '/links': `<!doctype html><title>links</title><a href="mailto:ada@example.com">mail</a> <a href="app://open">app</a>
    <a href="/to-app">redirect</a> <a href="/art/icon.svg" download>save</a>`,
  '/to-app': (_request, response) => response.writeHead(302, { location: 'mailto:bob@example.com' }).end(),
  '/cut': (_request, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html', 'content-length': 99 })
      .write('<p>', () => response.socket.end()),
  '/file': (_request, response) =>
    response
      .writeHead(200, {
        'content-type': 'text/plain',
        'content-disposition': "attachment; filename*=UTF-8''r%C3%A9.txt",
      })
      .end('saved'),
};

for (const engine of ['scramjet', 'ultraviolet']) {
  await t.test(engine, async (t) => {
    const target = await site(t, routes);
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport: 'bare' });
    const read = (name) => page.evaluate((name) => window.frame[name], name);
    const at = (path) =>
      page.waitForFunction(
        (href) => window.frame.url.href === href && !window.frame.loading,
        target.url + path,
      );
    const events = () => page.evaluate(() => window.events.splice(0));

    await t.test('callbacks, title and icon', async (t) => {
      await navigate(page, target.url);
      t.same(await events(), [
        ['navigate', target.url],
        ['load', target.url],
      ]);
      t.equal(await read('title'), 'Home');
      t.equal(await page.evaluate(() => window.frame.get_favicon()), `${target.url}art/icon.svg`);
      t.equal(
        await page.evaluate(() => window.frame.get_favicon_data()),
        `data:image/svg+xml;base64,${btoa(ICON)}`,
      );
      t.same(await inFrame(page, 'Promise.resolve({ at: location.href })'), { at: target.url });
      await t.rejects(inFrame(page, 'nothing.here'), /nothing is not defined/);
      for (const bad of ['no scheme', 'javascript:1', 'data:text/html,x'])
        await t.rejects(navigate(page, bad), /TypeError/);
    });

    await t.test('history', async (t) => {
      await page.frameLocator('iframe').getByText('on', { exact: true }).click();
      await at('linked');
      await inFrame(page, `window.kept = true; history.pushState(null, '', '/pushed')`);
      await at('pushed');
      t.same((await events()).at(-1), ['url_change', `${target.url}pushed`]);
      await page.evaluate(() => window.frame.back());
      t.same(
        await inFrame(page, '[location.pathname, window.kept]'),
        ['/linked', true],
        'back within a document keeps it',
      );
      await page.evaluate(() => window.frame.back());
      t.same(
        [await read('title'), await read('can_go_back'), await read('can_go_forward')],
        ['Home', false, true],
      );
      await page.evaluate(() => window.frame.forward());
      await at('linked');
      await navigate(page, `${target.url}moved`);
      await at('arrived');
      t.equal(await read('can_go_forward'), false);
    });

    await t.test('fragments', async (t) => {
      await navigate(page, `${target.url}long#a%20b`);
      t.same(await inFrame(page, '[scrollY > 0, location.hash, (window.kept = true)]'), [
        true,
        '#a%20b',
        true,
      ]);
      await navigate(page, `${target.url}long#top`);
      t.equal(await inFrame(page, 'window.kept'), true);
      await page.evaluate(() => window.frame.reload());
      t.equal(await inFrame(page, 'window.kept'), undefined);
    });

    await t.test('a form is posted once, and a reload is a GET', async (t) => {
      await navigate(page, `${target.url}form`, { enctype: 'text/x-mine', body: 'a=1' });
      await page.evaluate(() => window.frame.reload());
      const sent = target.seen.filter(({ url }) => url === '/form');
      t.match(sent, [
        { method: 'POST', body: 'a=1', headers: { 'content-type': 'text/x-mine' } },
        { method: 'GET' },
      ]);
      t.equal(sent.length, 2);
      t.equal(sent[1].headers.referer, undefined, 'the page before is not named to the next');
    });

    await t.test('a navigation cancels the one before it', async (t) => {
      const slow = navigate(page, `${target.url}never`);
      await page.waitForFunction(() => window.frame.loading);
      t.equal(await navigate(page, `${target.url}quick`), null);
      t.equal(await slow, null);
      t.equal(await read('title'), '/quick');
    });

    await t.test('a navigation that is stopped leaves the page at its URL', async (t) => {
      await navigate(page, target.url);
      await inFrame(page, `void (location.href = '/never')`);
      await page.waitForFunction(() => window.frame.url.pathname === '/never');
      await inFrame(page, 'stop()');
      await at('');
      t.equal(await read('title'), 'Home');
    });

    await t.test('a link for another program is a notice, and the page stays', async (t) => {
      await navigate(page, `${target.url}links`);
      await inFrame(page, 'window.kept = true');
      for (const [text, url] of [
        ['mail', 'mailto:ada@example.com'],
        ['app', 'app://open'],
        ['redirect', 'mailto:bob@example.com'],
      ]) {
        await events();
        await page.frameLocator('iframe').getByText(text).click();
        const notice = await page.waitForFunction(() => window.events.find(([name]) => name === 'notice'));
        t.match(await notice.jsonValue(), ['notice', { code: 'external-link', url }]);
        await at('links');
      }
      t.equal(await inFrame(page, 'window.kept'), true);
    });

    await t.test('a link that the engine missed is led back into the proxy', async (t) => {
      for (const href of ['/missed?a', `${target.url}missed?b`]) {
        await navigate(page, target.url);
        // The outer page's own API, which no engine has hooked.
        await page.evaluate((href) => {
          const [link] = window.frame.iframe.contentDocument.links;
          Element.prototype.setAttribute.call(link, 'href', href);
          link.click();
        }, href);
        await page.waitForFunction(() => window.frame.title.startsWith('/missed'));
        t.equal(await inFrame(page, 'location.href'), new URL(href, target.url).href);
      }
    });

    await t.test('a page that breaks off is blamed on the site', async (t) => {
      t.match(await navigate(page, `${target.url}cut`), { layer: 'destination', code: 'broken' });
    });

    await t.test('special pages', async (t) => {
      const before = target.seen.length;
      await page.evaluate((url) => {
        const html = `<title>Mïne</title><img src="${url}leak"><form action="${url}found"><input name="q" value="a b"><button>go</button></form>`;
        window.frame.special_pages = {
          'sandstone://home': html,
          'sandstone://empty': '',
          [`${url}real`]: null,
        };
      }, target.url);
      t.equal(await navigate(page, 'sandstone://empty'), null);
      await navigate(page, 'sandstone://home');
      t.same([await inFrame(page, 'document.title'), target.seen.length], ['Mïne', before]);
      await page.frameLocator('iframe').getByText('go').click();
      await at('found?q=a+b');
      await page.evaluate(() => window.frame.back());
      t.equal(await read('title'), 'Mïne');
      await navigate(page, `${target.url}real`);
      t.equal(await read('title'), '/real', 'null falls through');
    });

    await t.test('allow_js takes the first match', async (t) => {
      await page.evaluate(
        () =>
          (window.frame.site_settings = [
            { hostname: /^127\./, allow_js: false },
            { hostname: /./, allow_js: true },
          ]),
      );
      await navigate(page, `${target.url}scripted`);
      t.equal(await inFrame(page, 'document.title'), 'no script');
      await navigate(page, `http://localhost:${target.port}/scripted`);
      t.equal(await read('title'), 'script');
      await page.evaluate(() => (window.frame.site_settings = []));
    });

    await t.test('downloads', async (t) => {
      await navigate(page, `${target.url}links`);
      const [named] = await Promise.all([
        page.waitForEvent('download'),
        page.frameLocator('iframe').getByText('save').click(),
      ]);
      t.equal(named.suggestedFilename(), 'icon.svg');

      await navigate(page, target.url);
      const [saved] = await Promise.all([page.waitForEvent('download'), navigate(page, `${target.url}file`)]);
      t.match(saved.suggestedFilename(), /\.txt$|^file/);
      await at('');
      await page.evaluate(() => window.frame.modifyConfig({ flags: { interceptDownloads: true } }));
      await page.frameLocator('iframe').getByText('file').click();
      const download = await page.waitForFunction(
        () => window.events.find(([name]) => name === 'download')?.[1],
      );
      t.same(await download.evaluate(async ({ filename, blob }) => [filename, await blob.text()]), [
        'ré.txt',
        'saved',
      ]);
      await at('');
      for (const patch of [{ flags: { nope: true } }, { prefix: '/x/' }, { siteFlags: { '(': {} } }]) {
        await t.rejects(
          page.evaluate((patch) => window.frame.modifyConfig(patch), patch),
          /TypeError/,
        );
      }
    });

    await t.test('debugging events', async (t) => {
      await navigate(page, `${target.url}faulty`);
      await page.evaluate(async () => {
        window.log = [];
        (await window.frame.debug()).subscribe((event) => window.log.push(event));
      });
      await page.waitForFunction(() =>
        ['error', 'rejection'].every((kind) => window.log.some((event) => event.kind === kind)),
      );
      const log = await page.evaluate(() => window.log);
      t.match(
        log.filter(({ url }) => url.endsWith('/a.js')),
        [
          { type: 'request', status: 200, transport: 'bare', ms: Number },
          { type: 'rewrite', kind: 'js', ms: Number },
        ],
      );
      t.match(
        log.find(({ kind }) => kind === 'error'),
        { message: /early/, url: `${target.url}faulty` },
      );
      t.match(await page.evaluate(async () => (await window.frame.debug()).describe()), {
        worker: 'activated',
      });
    });
  });
}

await t.test(
  'engine and transport switch with nothing cleared, and only what is chosen is downloaded',
  async (t) => {
    const target = await site(t);
    const page = await coldPage(t, browser);
    const fetched = [];
    page.context().on('request', (request) => fetched.push(request.url()));
    await mountFrame(page, server.url);
    await navigate(page, target.url);
    const inUse = () =>
      page.evaluate(() => [window.frame.engine, window.frame.transport, window.frame.title]);
    t.same(await inUse(), ['scramjet', 'libcurl', '/']);
    t.match(fetched.join(), /libcurl\.wasm/);
    t.notMatch(fetched.join(), /epoxy|uv\.|ultraviolet|sandbox/);
    for (const [engine, transport] of [
      ['ultraviolet', 'epoxy'],
      ['ultraviolet', 'bare'],
      ['scramjet', 'epoxy'],
    ]) {
      await page.evaluate((choices) => (window.frame.configure(choices), window.frame.reload()), {
        engine,
        transport,
      });
      t.same(await inUse(), [engine, transport, '/']);
    }
    t.equal(target.seen.filter(({ url }) => url === '/').length, 4);
  },
);
