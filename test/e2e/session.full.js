import t from 'tap';
import { closePage } from '../../dist/driver/closing.js';
import { shuffle } from '../../dist/protocol/shuffle.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { until } from '../helpers/server.js';
import { serveSessions } from '../helpers/sessions.js';
import { closedPort, site } from '../helpers/site.js';

const browser = await launch(t);
const server = await serveSessions(t, { basePath: '/web/' });
const reply = (status, headers, body) => (_, response) => response.writeHead(status, headers).end(body);
const ICON = '<svg xmlns="http://www.w3.org/2000/svg"/>';
const target = await site(t, {
  '/': `<!doctype html><title>Home</title><link rel="icon" href="art/icon.svg"><a id="on" href="/linked">on</a>
    <a id="top" href="/topmost" target="_top">top</a><a id="tab" href="/tab" target="_blank">tab</a><a id="file" href="/file">file</a>
    <form id="search"><input name="q" value="a b"><button>go</button></form>
    <form id="upload" action="/upload" method="post" enctype="multipart/form-data"><input type="file" name="f"><button>up</button></form>`,
  '/art/icon.svg': reply(200, { 'content-type': 'image/svg+xml' }, ICON),
  '/moved': reply(302, { location: '/arrived' }),
  '/login': reply(
    200,
    { 'content-type': 'text/html', 'set-cookie': 'secret=1; HttpOnly' },
    '<title>in</title>',
  ),
  '/file': reply(
    200,
    { 'content-disposition': 'attachment; filename=a.txt', 'cache-control': 'max-age=600' },
    'saved',
  ),
  '/nothing': reply(204, { 'cache-control': 'max-age=600' }),
  '/brief': reply(200, { 'set-cookie': 'brief=site; Max-Age=120' }),
  '/cookie': ({ headers }, response) => response.end(headers.cookie),
  '/silent': '<!doctype html><iframe src="/art/icon.svg"></iframe>',
  '/scripted': '<!doctype html><title>no script</title><script>document.title = "script"</script>',
  '/long': '<!doctype html><title>long</title><div style="height: 5000px"></div><p id="end">end',
  '/faulty': '<!doctype html><script src="/a.js"></script><script>throw new Error("early")</script>',
  '/a.js': 'void 0',
  '/active.svg': reply(
    200,
    { 'content-type': 'image/svg+xml' },
    ICON.replace('/>', '><script>document.cookie="svg=1"</script></svg>'),
  ),
});

async function mount(t, options = {}, { url } = server) {
  const page = await coldPage(t, browser);
  await mountFrame(page, url, { engine: 'session', ...options });
  const read = (name) => page.evaluate((name) => window.frame[name], name);
  const at = (path) =>
    page.waitForFunction(
      (href) => window.frame.url.href === href && !window.frame.loading,
      target.url + path,
    );
  return {
    page,
    read,
    at,
    inside: page.frameLocator('iframe').first(),
    go: (path, form) => navigate(page, target.url + path, form),
  };
}

await t.test('the ProxyFrame API', async (t) => {
  const { page, read, at, inside, go } = await mount(t);

  await t.test('callbacks, title, icon and eval_js, in a session that it makes', async (t) => {
    t.equal(await go(''), null);
    t.strictSame(await page.evaluate(() => window.events), [
      ['navigate', target.url],
      ['load', target.url],
    ]);
    t.match(
      [await read('title'), await read('session'), await read('transport')],
      ['Home', /^[0-9a-f]{32}$/, null],
    );
    t.equal(await page.evaluate(() => window.frame.get_favicon()), `${target.url}art/icon.svg`);
    t.equal(
      await page.evaluate(() => window.frame.get_favicon_data()),
      `data:image/svg+xml;base64,${btoa(ICON)}`,
    );
    const facts = '[location.href, top === self, parent === self, frameElement, document.referrer]';
    t.strictSame(await inFrame(page, facts), [target.url, true, true, null, '']);
    t.match(page.frames()[1].url(), /\/web\/[0-9a-f]{32}\/_rhs/);
  });

  await t.test('links, redirects, history and fragments', async (t) => {
    await inside.locator('#on').click();
    await at('linked');
    await go('moved');
    await at('arrived');
    await page.evaluate(() => window.frame.back());
    await at('linked');
    await page.evaluate(() => window.frame.forward());
    await at('arrived');
    await inFrame(page, 'history.pushState(1, "", "deep/er?x")');
    await at('deep/er?x');
    await inFrame(page, 'fetch("near").then(() => {})');
    t.equal(target.seen.at(-1).url, '/deep/near');
    await go('long');
    await inFrame(page, 'window.kept = true');
    await go('long#end');
    t.strictSame(await inFrame(page, '[window.kept, scrollY > 1000, location.hash]'), [true, true, '#end']);
  });

  await t.test('targets stay in the frame, and a new tab in the proxy', async (t) => {
    await go('');
    const [tab] = await Promise.all([page.context().waitForEvent('page'), inside.locator('#tab').click()]);
    await tab.waitForFunction(() => document.title === '/tab');
    t.match(tab.url(), `${server.url}${await read('session')}/`);
    await closePage(tab);
    await inside.locator('#top').click();
    await at('topmost');
    await inFrame(page, 'top.location = "/busted"; 0');
    await at('busted');
  });

  await t.test('forms, uploads and downloads', async (t) => {
    await go('');
    await inside.locator('#search button').click();
    await at('?q=a+b');
    await inside
      .locator('[type=file]')
      .setInputFiles({ name: 'n.txt', mimeType: 'text/plain', buffer: Buffer.from('notes') });
    await inside.locator('#upload button').click();
    await at('upload');
    t.match(target.seen.findLast(({ url }) => url === '/upload').body, /filename="n.txt"[^]*notes/);
    t.equal(await go('posted', { enctype: 'application/json', body: '{"a":"\n"}' }), null);
    const posted = { method: 'POST', body: '{"a":"\n"}', headers: { 'content-type': 'application/json' } };
    t.match(
      target.seen.filter(({ url }) => url === '/posted'),
      { length: 1, 0: posted },
    );

    await go('');
    for (const start of [() => inside.locator('#file').click(), () => go('file')]) {
      const [download] = await Promise.all([page.waitForEvent('download'), start()]);
      t.equal(download.suggestedFilename(), 'a.txt');
      await at('');
    }
    for (const round of ['fresh', 'cacheable']) t.equal(await go('nothing'), null, round);
  });

  await t.test(
    'with interceptDownloads, on_download gets the file, and the site is asked once',
    async (t) => {
      const configure = (patch) => page.evaluate((patch) => window.frame.modifyConfig(patch), patch);
      await t.rejects(configure({ flags: { syncxhr: true } }), /only flags.interceptDownloads/);
      await configure({ flags: { interceptDownloads: true } });
      const asked = () => target.seen.filter(({ url }) => url === '/file').length;
      const before = asked();
      await inside.locator('#file').click();
      const download = await page.waitForFunction(
        () => window.events.find(([name]) => name === 'download')?.[1],
      );
      t.strictSame(
        await download.evaluate(async ({ filename, url, blob }) => [filename, url, await blob.text()]),
        ['a.txt', `${target.url}file`, 'saved'],
      );
      t.equal(asked(), before + 1);
      await at('');
      await configure({ flags: { interceptDownloads: false } });
      const [saved] = await Promise.all([page.waitForEvent('download'), go('file')]);
      t.equal(saved.suggestedFilename(), 'a.txt');
    },
  );

  await t.test('a page that reports its proxied URL gives no id away', async (t) => {
    await go('');
    const report = async () => {
      const { url } = window.navigation.currentEntry;
      await fetch('/report', { method: 'POST', body: url });
      const socket = new WebSocket('/socket');
      socket.onopen = () => socket.send(url);
      return new Promise((resolve) => (socket.onmessage = ({ data }) => resolve(data)));
    };
    const echoed = await inFrame(page, `(${report})()`);
    const hidden = page
      .frames()[1]
      .url()
      .replace(await read('session'), '0'.repeat(32));
    t.strictSame([target.seen.find(({ url }) => url === '/report').body, echoed], [hidden, hidden]);
  });

  await t.test('special pages, site settings, errors and debugging', async (t) => {
    await page.evaluate((url) => {
      window.frame.special_pages['proxyctl://home'] = `<a href="${url}scripted">go</a>`;
      window.frame.site_settings = [{ hostname: /^127/, allow_js: false }];
    }, target.url);
    await navigate(page, 'proxyctl://home');
    await inside.locator('a').click();
    await at('scripted');
    t.equal(await inFrame(page, 'document.title'), 'no script');
    await page.evaluate(() => ((window.frame.site_settings = []), window.frame.reload()));
    t.equal(await read('title'), 'script');
    t.match(await navigate(page, `http://127.0.0.1:${await closedPort()}/`), {
      layer: 'destination',
      code: 'refused',
    });

    const codec = await page.evaluate(async (url) => {
      const { subscribe, encode, decode } = await window.frame.debug();
      window.seen = [];
      subscribe((event) =>
        window.seen.push(`${event.type} ${event.url} ${event.status ?? event.message ?? event.kind}`),
      );
      return [encode(url), decode(encode(url))];
    }, target.url);
    t.match(codec, [/_rhs/, target.url]);
    await go('faulty');
    const wanted = [
      `request ${target.url}a.js 200`,
      `rewrite ${target.url}a.js js`,
      `error ${target.url}faulty Uncaught Error: early`,
    ];
    await page.waitForFunction((wanted) => wanted.every((line) => window.seen.includes(line)), wanted);
  });

  await t.test('an edited or deleted session', async (t) => {
    const id = await read('session');
    await server.get(`editsession?id=${id}&enableShuffling=0`);
    await go('plain');
    t.equal(page.frames()[1].url(), `${server.url}${id}/${target.url}plain`);
    await server.get(`deletesession?id=${id}`);
    t.equal(await go('again'), null);
    t.not(await read('session'), id);
  });
});

await t.test('cookies and localStorage move to another device, and stay out of other sessions', async (t) => {
  const id = (await server.get('newsession')).text;
  const stored = async () => {
    const query = new URLSearchParams({ sessionId: id, origin: new URL(target.url).origin });
    const { text } = await server.get(`syncLocalStorage?${query}`, {
      method: 'POST',
      body: '{"type":"sync","fetch":true}',
    });
    return JSON.stringify(JSON.parse(text).data);
  };
  const STATE = '[document.cookie, Object.entries(localStorage).sort()]';
  const first = await mount(t, { session: id });
  await first.go('login');
  await inFrame(first.page, 'document.cookie = "theme=dark"; localStorage.a = 1; localStorage.b = ""');
  await until(async () => (await stored()) === '{"a":"1","b":""}');
  await until(async () => (await server.get(`${id}/${target.url}`)).text.includes('dark'));

  const second = await mount(t, { session: id });
  await second.go('');
  t.strictSame(await inFrame(second.page, STATE), [
    'theme=dark',
    [
      ['a', '1'],
      ['b', ''],
    ],
  ]);
  t.equal(target.seen.at(-1).headers.cookie, 'secret=1; theme=dark');
  await inFrame(second.page, 'localStorage.removeItem("a")');
  await until(async () => (await stored()) === '{"b":""}');
  await first.go('');
  t.strictSame(await inFrame(first.page, STATE), ['theme=dark', [['b', '']]]);
  await first.page.evaluate(() => window.frame.configure({ session: null }));
  await first.go('');
  t.strictSame(await inFrame(first.page, STATE), ['', []]);

  await inFrame(second.page, 'new Promise((done) => (indexedDB.open("kept").onsuccess = () => done()))');
  await second.go('art/icon.svg');
  await second.page.evaluate(() => window.frame.clear_data());
  await first.page.evaluate((session) => window.frame.configure({ session }), id);
  for (const [device, { page, go }] of Object.entries({ second, first })) {
    await go('');
    t.strictSame(await inFrame(page, STATE), ['', []], `clear_data, on the ${device} device`);
    t.equal(target.seen.at(-1).headers.cookie, undefined);
    t.strictSame(await inFrame(page, 'indexedDB.databases()'), []);
  }
});

for (const hours of [-1, 1]) {
  await t.test(
    `cookies, with the browser's clock ${hours} h off and a frame that has no client`,
    async (t) => {
      const { page, go } = await mount(t);
      await page.addInitScript((ms) => {
        const { now } = Date;
        Date.now = () => now() + ms;
      }, hours * 3_600_000);
      await go('silent');
      const steps = async () => {
        const state = async () => [await (await fetch('/cookie')).text(), document.cookie];
        await fetch('/brief');
        const first = await state();
        document.cookie = 'brief=script; max-age=120';
        return [...first, ...(await state())];
      };
      t.strictSame(await inFrame(page, `(${steps})()`), [
        'brief=site',
        'brief=site',
        'brief=script',
        'brief=script',
      ]);
      const waiting = (await page.context().cookies()).filter(({ name }) => /^c?w\|/.test(name));
      t.notOk(
        waiting.some(({ expires }) => expires < 0),
        'what waits for the frame does not wait for good',
      );
    },
  );
}

await t.test(
  'with a password: a login, and pages that reach neither our cookies nor a site directly',
  async (t) => {
    const locked = await serveSessions(t, {}, { password: 'sesame' });
    const { page, go } = await mount(t, {}, locked);
    t.match(await go(''), { layer: 'login' });
    await page.evaluate(() => window.frame.login('sesame'));
    await page.evaluate(() => (document.cookie = 'ours=1'));
    t.equal(await go(''), null);
    t.strictSame(
      await inFrame(
        page,
        'document.cookie = "ours=2"; [document.cookie, typeof cookieStore, "serviceWorker" in navigator]',
      ),
      ['ours=2', 'undefined', false],
    );
    // A way that the rewriter does not know.
    const escape = `new Promise((resolve) => {
    addEventListener("securitypolicyviolation", (event) => resolve(event.blockedURI));
    document.body.attributeStyleMap.set('background-image', 'url(${target.url}direct)');
  })`;
    t.equal(await inFrame(page, escape), `${target.url}direct`);
    await go('active.svg');
    const ours = (await page.context().cookies()).filter(
      ({ name }) => !name.includes('|') && !name.startsWith('proxyctl'),
    );
    t.strictSame(
      ours.map(({ name, value }) => `${name}=${value}`),
      ['ours=1'],
    );
    t.notOk(target.seen.some(({ url }) => url === '/direct'));
  },
);

await t.test("Rammerhead's start page opens a whole tab, with the fragment shuffled too", async (t) => {
  const page = await coldPage(t, browser);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  await page.goto(`${server.url}healthz`);
  await page.addScriptTag({ url: `${server.url}rammerhead.js` });
  const id = await server.open();
  const dictionary = JSON.parse((await server.get(`api/shuffleDict?id=${id}`)).text);
  await page.evaluate(
    (href) => void (location.href = href),
    `${server.url}${id}/${shuffle(`${target.url}long#end`, dictionary)}`,
  );
  await page.waitForFunction(() => document.title === 'long' && location.hash === '#end');
  await page.reload();
  t.match(page.url(), /#end$/);
  t.strictSame(errors, []);
});

await t.test("another site's link opens after one click", async (t) => {
  const page = await coldPage(t, browser);
  const id = await server.open();
  const thirdParty = await site(t, { '/': `<a href="${server.url}${id}/${target.url}asked#part">link</a>` });
  await page.goto(thirdParty.url);
  await page.click('a');
  await page.getByRole('heading', { name: /through this proxy/ }).waitFor();
  t.notOk(target.seen.some(({ url }) => url === '/asked'));
  await page.getByRole('link', { name: 'Open' }).click();
  await page.waitForFunction(() => document.title === '/asked' && location.hash === '#part');
});

await t.test("with crossDomainPort, another site's frame is on another origin", async (t) => {
  const crossDomainPort = await closedPort();
  const other = await site(t, {
    '/': '<script>onmessage = (event) => top.postMessage([event.origin, location.href, document.cookie = "a=1"], "*")</script>',
  });
  const outer = await site(t, { '/': `<iframe src="${other.url}"></iframe>` });
  const { page } = await mount(t, {}, await serveSessions(t, { sessions: { crossDomainPort } }));
  await navigate(page, outer.url);
  t.equal(new URL(page.frames()[2].url()).port, String(crossDomainPort));
  const talk = `new Promise((resolve) => {
    onmessage = ({ origin, data }) => resolve([origin, data, document.querySelector("iframe").contentDocument]);
    frames[0].postMessage("hello", "${other.url}");
  })`;
  t.strictSame(await inFrame(page, talk), [
    other.url.slice(0, -1),
    [outer.url.slice(0, -1), other.url, 'a=1'],
    null,
  ]);
  await t.rejects(serveSessions(t, { sessions: { crossDomainPort } }), {
    message: /in use/,
    fix: /crossDomainPort/,
  });
});
