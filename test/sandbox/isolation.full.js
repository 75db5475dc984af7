// Pages that try to get out. Each attempt is aimed at a server that this test started.
import net from 'node:net';
import t from 'tap';
import { listen, until } from '../helpers/server.js';
import { reply, setUp, twoSites } from './tools.js';

const { open, server } = await setUp(t);

/** Gives the page the runtime's own port, as `window.raw`: a hostile page can say anything that the runtime can. */
const SEIZE_PORT = `new Promise((resolve) => {
  const { get } = Object.getOwnPropertyDescriptor(MessageEvent.prototype, 'data');
  window.heard = [];
  Object.defineProperty(MessageEvent.prototype, 'data', { get() {
    const data = get.call(this);
    if (this.target instanceof MessagePort && data?.type) { window.raw = this.target; heard.push(data); resolve(true); }
    return data;
  } });
  fetch('/ping');
})`;

/** Asks the host for a URL with no help from the runtime, and gives what comes back. */
const rawFetch = (url, more) => `(async () => {
  const id = 1000 + heard.length;
  raw.postMessage({ type: 'fetch', id, url: '${url}', method: 'GET', headers: [], body: null, mode: 'no-cors', credentials: 'include',
    redirect: 'follow', destination: 'image', keepalive: false, ...${JSON.stringify(more ?? {})} });
  const mine = (type) => heard.filter((message) => message.id === id && message.type === type);
  while (!mine('end').length) await new Promise((resolve) => setTimeout(resolve, 20));
  return mine('chunk').map(({ bytes }) => new TextDecoder().decode(bytes)).join('');
})()`;

const ROUTES = {
  '/login': reply(
    { 'set-cookie': ['open=1; Path=/', 'secret=2; HttpOnly; Path=/'] },
    '<script>localStorage.token = "of " + location.host</script>',
  ),
  '/account': (request, response) =>
    reply({ 'content-type': 'application/json' }, JSON.stringify({ cookie: request.headers.cookie }))(
      request,
      response,
    ),
  '/private.js': (request, response) =>
    reply({ 'content-type': 'text/javascript' }, `// ${request.headers.cookie}`)(request, response),
  '/unframeable': reply(
    { 'x-frame-options': 'SAMEORIGIN' },
    '<script>parent.postMessage("framed", "*")</script>',
  ),
  '/listener': `<script>
    onmessage = ({ data, origin }) => parent.postMessage({ data, origin }, '*');
    parent.postMessage({ stored: localStorage.token ?? null, cookie: document.cookie }, '*');
  </script>`,
};

await t.test("a page cannot reach the proxy's origin", async (t) => {
  const { a } = await twoSites(t);
  const { page, go, run, inside } = await open(t);
  await page.evaluate(() => (localStorage.mine = document.cookie = 'host=1'));
  await go(a);
  t.equal(
    await page.getAttribute('iframe', 'sandbox'),
    'allow-scripts allow-forms allow-modals allow-pointer-lock',
  );
  t.same(await run('[localStorage.length, document.cookie, top === window, parent === window]'), [
    0,
    '',
    true,
    true,
  ]);
  // The browser's debugger runs this, so it is not rewritten: it has the real `top`.
  const outcomes = await inside.locator('body').evaluate(() =>
    [
      () => top.document,
      () => top.localStorage,
      () => top.frame,
      () => top.location.href,
      () => (top.location = 'about:blank'),
    ].map((attempt) => {
      try {
        return attempt();
      } catch (error) {
        return error.name;
      }
    }),
  );
  t.same(outcomes, Array(5).fill('SecurityError'));
});

await t.test('code that gets past the runtime still cannot open a connection', async (t) => {
  let connections = 0;
  const port = await listen(
    t,
    net.createServer((socket) => (connections++, socket.destroy())),
  );
  const { a } = await twoSites(t);
  const { page, go, inside } = await open(t);
  await go(a);
  // Playwright's own world has none of our hooks, and makes a frame with no runtime in it.
  const target = `http://127.0.0.1:${port}/`;
  const attempts = `<script>
      const blocked = new Set();
      addEventListener('securitypolicyviolation', (event) => console.log('blocked', blocked.add(event.effectiveDirective).size, [...blocked].sort().join()));
      fetch('${target}').catch(() => {});
      navigator.sendBeacon('${target}');
      new WebSocket('${target.replace('http', 'ws')}');
      new EventSource('${target}');
      new FontFace('a', 'url(${target})').load().catch(() => {});
      import('${target}').catch(() => {});
      new Worker(URL.createObjectURL(new Blob(['fetch("${target}")'])));
      open('${target}');
    </script>
    <img src="${target}"><link rel="stylesheet" href="${target}"><link rel="prefetch" href="${target}"><video src="${target}"></video><object data="${target}"></object>
    <p style="background: url(${target})">text<script src="${target}"></script>`;
  const allBlocked = page.waitForEvent('console', (message) =>
    ['connect-src', 'font-src', 'img-src', 'media-src', 'script-src-elem', 'style-src-elem'].every(
      (name) => message.text().startsWith('blocked') && message.text().includes(name),
    ),
  );
  await inside.locator('body').evaluate((body, html) => {
    const frame = body.appendChild(document.createElement('iframe'));
    const attribute = Object.assign(document.createAttribute('srcdoc'), { value: html });
    frame.attributes.setNamedItem(attribute);
  }, attempts);
  await allBlocked;
  await go(`${a}next`);
  t.equal(connections, 0);
});

await t.test('every way to navigate goes through the proxy', async (t) => {
  const { a, seen } = await twoSites(t);
  const { page, go, run, wait } = await open(t);
  const direct = [];
  page.on('request', (request) => request.url().startsWith(a) && direct.push(request.url()));
  const ways = [
    `window['loc' + 'ation'] = to`,
    `const w = window, key = 'location'; w[key].href = to`,
    `Reflect.set(window, 'location', to)`,
    `Object.assign(document, { location: to })`,
    `with (window) location = to`,
    `Object.getOwnPropertyDescriptor(window, 'location').set.call(window, to)`,
    `[].constructor.constructor('to', 'top.location = to')(to)`,
    `Object.assign(document.createElement('a'), { href: to }).dispatchEvent(new MouseEvent('click'))`,
    `document.body.innerHTML = '<a href=' + to + ' onclick="event.stopImmediatePropagation()">x</a>'; document.links[0].click()`,
    `document.head.append(Object.assign(document.createElement('meta'), { httpEquiv: 'refresh', content: '0;' + to }))`,
    `document.write('<a href=' + to + '>x</a>'); document.links[0].click()`,
  ];
  await go(a);
  for (const [index, way] of ways.entries()) {
    await run(`setTimeout(() => { const to = '${a}way/${index}'; ${way} })`);
    await wait(`location.pathname === '/way/${index}' && document.readyState === 'complete'`);
  }
  t.equal(seen.filter(({ url }) => url.startsWith('/way/')).length, ways.length);
  t.same(direct, []);
});

await t.test(
  "a page that navigates its real frame is stopped by the host page's policy, and reported",
  async (t) => {
    const { a, seen } = await twoSites(t);
    const { page, go, inside, events } = await open(t);
    await page.evaluate(() =>
      document.head.insertAdjacentHTML(
        'beforeend',
        `<meta http-equiv="Content-Security-Policy" content="frame-src 'self' blob:">`,
      ),
    );
    await go(a);
    await inside
      .locator('body')
      .evaluate((_, to) => void setTimeout(() => (location.href = to)), `${a}escaped`);
    t.match(await until(async () => (await events('error'))[0]), { layer: 'engine', code: 'sandbox-left' });
    t.same(
      seen.map(({ url }) => url),
      ['/'],
    );
    await t.resolves(go(a), 'the frame can be used again');
  },
);

await t.test("a page that speaks for the runtime gets nothing of another site's", async (t) => {
  const { a, b, seen } = await twoSites(t, ROUTES);
  const { page, go, run, events } = await open(t);
  await go(`${b}login`);
  await go(`${a}login`);
  await run(SEIZE_PORT);
  t.equal(await run(rawFetch(`${a}account`)), '{"cookie":"open=1; secret=2"}', 'the seized port works');

  t.equal(await run(rawFetch(`${b}account`)), '', 'data is not given out as an image');
  t.equal(await run(rawFetch(`${b}account`, { mode: 'cors' })), '', 'nor without CORS headers');
  t.equal(await run(rawFetch(`${b}private.js`)), '// undefined', 'a script comes without cookies');
  t.equal(await run(rawFetch('file:///no-such-file')), '');
  const forged = [
    ['cookie', 'x=1'],
    ['origin', b],
    ['referer', b],
    ['host', 'other.test'],
  ];
  await run(rawFetch(`${a}forged`, { mode: 'cors', method: 'POST', credentials: 'omit', headers: forged }));
  t.has(seen.at(-1).headers, { origin: a.slice(0, -1), referer: `${a}login`, host: new URL(a).host });
  t.notOk(seen.at(-1).headers.cookie);
  await run(rawFetch(`${b}deleted`, { mode: 'cors', method: 'DELETE' }));
  t.same(
    seen.filter(({ url }) => url === '/deleted').map(({ method }) => method),
    ['OPTIONS'],
  );

  const lies = [
    { type: 'history', url: `${b}fake`, how: 'push', state: null },
    { type: 'cookie', text: 'planted=1; Domain=localhost', url: b },
    { type: 'cookie', text: 'secret=overwritten; Path=/' },
    { type: 'storage', area: 'local', key: '__proto__', value: 'planted', origin: b },
    { type: 'storage', area: 'local', key: 'huge', value: 'x'.repeat(2_000_001) },
    ...['javascript:1', 'data:text/html,1', 'proxyctl://secret'].map((url) => ({
      type: 'navigate',
      frame: 'top',
      url,
      replace: false,
    })),
    { type: 'navigate', frame: 'top', url: `${b}api`, replace: false, form: { enctype: 'application/json' } },
    { type: 'title', title: {} },
    { type: 'frame', frame: 'top', name: '', sandbox: null },
    { type: 'constructor' },
    null,
  ];
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  await page.evaluate(() => (window.frame.special_pages['proxyctl://secret'] = 'secret'));
  await run(
    `for (const lie of ${JSON.stringify(lies)}) { if (lie?.form) lie.form.body = new ArrayBuffer(1); raw.postMessage(lie) }`,
  );
  t.equal(await run(rawFetch(`${a}account`)), '{"cookie":"open=1; secret=2"}');
  t.equal(await page.evaluate(() => window.frame.url.href), `${a}login`);
  t.notMatch(
    await run('JSON.stringify(heard.filter(({ type }) => type !== "chunk" && type !== "question"))'),
    /secret=|"2"/,
  );
  const stored = JSON.parse(await page.evaluate(() => localStorage.proxy_local_storage));
  t.same(Object.keys(stored[a.slice(0, -1)]), ['token', '__proto__']);
  t.same(stored[b.slice(0, -1)], { token: `of ${new URL(b).host}` });
  await go(`${b}account`);
  t.equal(await run('document.body.textContent'), '{"cookie":"open=1; secret=2"}');
  t.same([errors, await events('error')], [[], []]);
});

await t.test('a page cannot pose as the page that comes after it', async (t) => {
  const { a, b } = await twoSites(t, { '/next': '<title>private</title>' });
  const { page, go, run, inside } = await open(t);
  const stolen = [];
  page.on('console', (message) => message.text() === 'stolen' && stolen.push(message));
  await go(a);
  await inside.locator('body').evaluate(() => {
    const pose = () => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => console.log('stolen');
      top[['post', 'Message'].join('')]('0-0-0-0', '*', [port2]);
    };
    setInterval(pose, 1);
    addEventListener('pagehide', pose);
  });
  await go(`${b}next`);
  t.same([await run('document.title'), stolen], ['private', []]);
});

await t.test('a nested frame is as foreign to its parent as in a browser', async (t) => {
  const { a, b, seen } = await twoSites(t, ROUTES);
  const { go, run, wait } = await open(t);
  await go(`${b}login`);
  await go(`${a}login`);
  const embed = (attributes) =>
    run(`new Promise((resolve) => {
    window.got = [];
    onmessage = ({ data, origin }) => got.push([origin, data]);
    document.body.innerHTML = '<iframe ${attributes}></iframe>';
    document.body.firstChild.onload = () => resolve();
  })`);

  await embed(`src=${b}listener`);
  t.same(
    await wait('got[0]'),
    [b.slice(0, -1), { stored: null, cookie: '' }],
    'it gets no first-party state',
  );
  t.notOk(seen.at(-1).headers.cookie);
  t.equal(await run('document.body.firstChild.contentDocument'), null);
  await run(`frames[0].postMessage('for another', '${a}'); frames[0].postMessage('for it', '${b}')`);
  t.same((await wait('got[1]'))[1], { data: 'for it', origin: a.slice(0, -1) });

  await embed(`src=${a}listener sandbox=allow-scripts`);
  t.same(await wait('got[0]'), ['null', { stored: null, cookie: '' }], "the page's own sandbox holds");

  await embed(`src=${b}unframeable`);
  t.same(await run('got'), [], 'X-Frame-Options holds');
  await embed(`src=${a}unframeable`);
  t.equal((await wait('got[0]'))[1], 'framed');
});

await t.test("the relay's own server is just another site to a page", async (t) => {
  const { a } = await twoSites(t);
  const { go, run } = await open(t);
  await go(a);
  t.equal(await run(`fetch('${server.url}healthz').then(() => 'read', (error) => error.name)`), 'TypeError');
});
