import net from 'node:net';
import t from 'tap';
import { builtInCodec } from '../../dist/protocol/codecs.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { listen, serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);
const LINKS = {
  scramjet: (url) => `scramjet/${builtInCodec('url').encode(url)}`,
  ultraviolet: (url) => `uv/service/${builtInCodec('xor').encode(url)}`,
};
const ECHO = `new Promise((resolve) => {
  const socket = new WebSocket('/socket');
  socket.onopen = () => socket.send('echo');
  socket.onmessage = ({ data }) => resolve(data);
})`;
const state = (page) => page.evaluate(() => [window.frame.title, window.frame.transport]);
const titled = (page, title) =>
  until(
    () =>
      page.title().then(
        (found) => found === title,
        () => false,
      ),
    `the title ${title}`,
  );

/** The visitor's network. `upgrade` is what it does to a WebSocket: pass, reset or stall. */
async function middlebox(t, upgrade) {
  const box = { upgrade, relays: [] };
  const port = await listen(
    t,
    net.createServer((client) => {
      client
        .on('error', () => {})
        .once('data', (head) => {
          const isUpgrade = /^upgrade: websocket/im.test(head);
          if (isUpgrade && box.upgrade !== 'pass') return box.upgrade === 'reset' && client.destroy();
          const upstream = net.connect(server.port, '127.0.0.1').on('error', () => client.destroy());
          upstream.write(head);
          client
            .on('close', () => upstream.destroy())
            .pipe(upstream)
            .pipe(client);
          if (isUpgrade)
            box.relays.push({
              drop: () => client.destroy(),
              freeze: () => (client.unpipe(), upstream.unpipe()),
            });
        });
    }),
  );
  return Object.assign(box, { url: `http://localhost:${port}/` });
}

// This one mostly waits for a deadline inside the worker, so the others run meanwhile, one by one.
t.jobs = 2;
t.test('a connection that died in silence is replaced', async (t) => {
  const box = await middlebox(t, 'pass');
  const [target, page] = [await site(t, { '/data': 'again' }), await coldPage(t, browser)];
  await mountFrame(page, box.url, { transport: 'libcurl' });
  await navigate(page, target.url);
  box.relays.at(-1).freeze();
  t.equal(await inFrame(page, `fetch('/data').then((r) => r.text())`), 'again');
});

for (const upgrade of ['reset', 'stall']) {
  await t.test(`a network that blocks WebSockets (${upgrade}) moves auto to bare, and says so`, async (t) => {
    const [box, target, page] = [await middlebox(t, upgrade), await site(t), await coldPage(t, browser)];
    await mountFrame(page, box.url);
    t.equal(await navigate(page, target.url), null);
    t.same(await state(page), ['/', 'bare']);
    const notices = await page.evaluate(() => window.events.filter(([name]) => name === 'notice'));
    t.match(notices, [['notice', { code: 'transport-fallback', message: /WebSocket.*bare/ }]]);
    t.equal(notices.length, 1);
    if (upgrade === 'stall') return;
    await page.evaluate(() => window.frame.configure({ transport: 'epoxy' }));
    t.match(
      await navigate(page, target.url),
      { layer: 'relay', code: 'websocket-blocked' },
      'one chosen by name is not swapped',
    );
  });
}

await t.test('auto moves to epoxy when libcurl does not load', async (t) => {
  const broken = await serve(t, OPEN_POLICY, { files: { 'public/libcurl/libcurl.wasm': 'not wasm' } });
  const [target, page] = [await site(t), await coldPage(t, browser)];
  await mountFrame(page, broken.url);
  await navigate(page, target.url);
  t.same(await state(page), ['/', 'epoxy']);
});

for (const transport of ['libcurl', 'epoxy']) {
  await t.test(`${transport} reconnects, and never sends a POST twice`, async (t) => {
    const box = await middlebox(t, 'pass');
    let drops = 0;
    const target = await site(t, {
      '/drop': (_request, response) => (drops-- > 0 ? box.relays.at(-1).drop() : response.end('again')),
    });
    const page = await coldPage(t, browser);
    await mountFrame(page, box.url, { transport });
    await navigate(page, target.url);
    const send = (method) =>
      inFrame(page, `fetch('/drop', { method: '${method}' }).then((r) => r.text(), (e) => e.name)`);
    drops = 1;
    t.equal(await send('GET'), 'again');
    drops = 1;
    t.equal(await send('POST'), 'TypeError');
    t.equal(await send('POST'), 'again');
    t.same(
      target.seen.filter(({ url }) => url === '/drop').map(({ method }) => method),
      ['GET', 'GET', 'POST', 'POST'],
    );
  });

  await t.test(`${transport} outlives a restart of the server`, async (t) => {
    const [first, target, page] = [await serve(t, OPEN_POLICY), await site(t), await coldPage(t, browser)];
    await mountFrame(page, first.url, { transport });
    await navigate(page, target.url);
    await first.close();
    const arrival = navigate(page, `${target.url}later`);
    await serve(t, { ...OPEN_POLICY, port: first.port });
    t.equal(await arrival, null);
    t.same(await state(page), ['/later', transport]);
  });
}

for (const [engine, link] of Object.entries(LINKS)) {
  await t.test(`${engine} with no SharedWorker, a stopped worker and a second tab`, async (t) => {
    const target = await site(t, { '/': '<title>/</title><a href="/next">next</a>' });
    const page = await coldPage(t, browser);
    await page.context().addInitScript(() => delete window.SharedWorker);
    await mountFrame(page, server.url, { engine, transport: 'epoxy' });
    await navigate(page, target.url);
    t.equal(await inFrame(page, ECHO), 'echo');

    const second = await page.context().newPage();
    await mountFrame(second, server.url, { engine, transport: 'bare' });
    await navigate(second, `${target.url}second`);
    t.same(await state(second), ['/second', 'bare']);

    const devtools = await page.context().newCDPSession(page);
    await devtools.send('ServiceWorker.enable');
    await devtools.send('ServiceWorker.stopAllWorkers');
    await page.frameLocator('iframe').getByText('next').click();
    await page.waitForFunction(() => window.frame.title === '/next');
    const carriers = await page.evaluate(async () => {
      const seen = [];
      (await window.frame.debug()).subscribe(
        ({ type, url, transport }) => type === 'request' && seen.push([new URL(url).pathname, transport]),
      );
      return seen;
    });
    t.same(
      carriers,
      [
        ['/', 'epoxy'],
        ['/next', 'epoxy'],
      ],
      "the other tab's choice is not forced on this one",
    );
  });

  await t.test(`a proxied link of ${engine}`, async (t) => {
    const other = `<title>other</title><a rel="noreferrer" href="${server.url}${link('http://probe.proxyctl.invalid/')}">lure</a>`;
    const target = await site(t, {
      '/': '<title>/</title><a href="/tab" target="_blank">tab</a>',
      '/other': other,
    });
    const page = await coldPage(t, browser);
    const visits = () => target.seen.filter(({ url }) => url === '/').length;
    await page.goto(`${server.url}${link(target.url)}#part`);
    await titled(page, '/');
    t.equal(visits(), 1, 'pasted into a cold profile');

    const [tab] = await Promise.all([page.context().waitForEvent('page'), page.getByText('tab').click()]);
    await titled(tab, '/tab');

    await (await page.context().newCDPSession(page)).send('Page.reload', { ignoreCache: true });
    await until(() => visits() === 2);
    await titled(page, '/');

    await tab.goto(`${target.url}other`);
    await tab.getByText('lure').click();
    await tab.getByRole('button', { name: 'Open' }).waitFor();
    t.match(
      await tab.title(),
      /^Open probe.proxyctl.invalid\?/,
      'one from another site waits, even with no referrer',
    );
    await tab.getByRole('button', { name: 'Open' }).click();
    await until(() => tab.evaluate(() => '__proxyctl' in window).catch(() => false));

    await tab.goto(server.url + link('javascript:alert(1)'));
    t.ok(await tab.getByText('This link holds no web address.').textContent());
  });

  await t.test(`a form sent to a tab with no referrer, on ${engine}`, async (t) => {
    const form = (action) =>
      `<meta name="referrer" content="no-referrer"><form method="post" action="${action}"><button name="a">send</button></form>`;
    const target = await site(t, { '/': form('/sent') });
    const thirdParty = await site(t, { '/': form(server.url + link(`${target.url}forged`)) });
    const page = await coldPage(t, browser);
    await page.goto(server.url + link(target.url));
    await page.getByText('send').click();
    await titled(page, '/sent');
    await page.goto(thirdParty.url);
    await page.getByText('send').click();
    await page.getByText('This form did not come from a proxied page').waitFor();
    t.same(
      target.seen.filter(({ method }) => method === 'POST').map(({ url, body }) => [url, body]),
      [['/sent', 'a=']],
    );
  });

  await t.test(`${engine} after the server's config changed`, async (t) => {
    const [first, target, page] = [await serve(t, OPEN_POLICY), await site(t), await coldPage(t, browser)];
    await mountFrame(page, first.url, { engine, transport: 'bare' });
    await navigate(page, target.url);
    await first.close();
    await serve(t, { ...OPEN_POLICY, port: first.port, [engine]: { codec: 'base64' } });
    const arrives = async (tab, path, codec) => {
      t.equal(await navigate(tab, target.url + path), null, path);
      t.equal(await inFrame(tab, 'location.href'), target.url + path);
      if (codec) t.match(tab.frames()[1].url(), builtInCodec(codec).encode(target.url + path));
    };
    await page.evaluate(async () => {
      const [registration] = await navigator.serviceWorker.getRegistrations();
      await registration.update();
    });
    await arrives(page, 'open-tab');
    await arrives(page, 'open-tab-after-an-update-check');
    const later = await page.context().newPage();
    await mountFrame(later, first.url, { engine, transport: 'bare' });
    await arrives(later, 'new-tab', 'base64');
    await arrives(page, 'open-tab-after-a-new-one', 'base64');
  });
}

for (const [name, version, stores] of [
  ['has no stores', 1, []],
  ['holds an old config', 1, ['config']],
  ['is of a later version', 9, []],
]) {
  await t.test(`Scramjet's IndexedDB ${name}`, async (t) => {
    const [target, page] = [await site(t), await coldPage(t, browser)];
    await mountFrame(page, server.url, { transport: 'bare' });
    await page.evaluate(
      ([version, stores]) =>
        new Promise((resolve) => {
          const request = indexedDB.open('$scramjet', version);
          request.onupgradeneeded = () =>
            stores.map((store) => request.result.createObjectStore(store).put({ prefix: '/old/' }, store));
          request.onsuccess = () => resolve();
        }),
      [version, stores],
    );
    t.equal(await navigate(page, target.url), null);
    t.equal(await inFrame(page, 'location.href'), target.url);
  });
}
