// A hint, or a navigation that is about to begin, opens a connection with no request, so only the socket shows it.
import { subscribe } from 'node:diagnostics_channel';
import http from 'node:http';
import { chromium } from 'playwright-core';
import t from 'tap';
import { browserPath, LOOPBACK_ONLY, inFrame, mountFrame, navigate } from '../helpers/browser.js';
import { listen, serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

/** The local ports of the relay, which runs in this process. */
const relays = new Set();
subscribe('net.client.socket', ({ socket }) => socket.once('connect', () => relays.add(socket.localPort)));

const WAYS = {
  markup: (url) => `<link rel="dns-prefetch PreConnect" href="${url}">`,
  element: (url) =>
    `<script>document.head.append(Object.assign(document.createElement('link'), { rel: 'preconnect', href: '${url}' }))</script>`,
  relList: (url) =>
    `<link href="${url}"><script>document.querySelector('link').relList.add('preconnect')</script>`,
  innerHTML: (url) =>
    `<body><script>document.body.innerHTML = '<link rel=preconnect href="${url}">'</script>`,
  assignment: (url) =>
    `<link href="${url}"><script>document.querySelector('link').relList = 'preconnect'</script>`,
  DOMParser: (url) =>
    `<script>document.head.append(new DOMParser().parseFromString('<link rel=preconnect href="${url}">', 'text/html').head.firstChild)</script>`,
  srcdoc: (url) => `<iframe srcdoc="<link rel=preconnect href=${url}>"></iframe>`,
  header: () => '',
  link: (url) => `<a href="${url}">on</a>`,
  'a second press': (url) => `<a href="${url}" onclick="return false">on</a>`,
  form: (url) => `<form action="${url}"><button>on</button></form>`,
  location: (url) => `<button onclick="location.href = '${url}'">on</button>`,
  frame: (url) => `<iframe src="${url}"></iframe>`,
};

// A private window takes no hints.
const profile = await chromium.launchPersistentContext('', {
  executablePath: browserPath(),
  args: LOOPBACK_ONLY,
});
t.teardown(() => profile.close());
const [page, unproxied] = [await profile.newPage(), await profile.newPage()];
await mountFrame(page, (await serve(t, OPEN_POLICY)).url, { engine: 'isolated', transport: 'bare' });

for (const [way, html] of Object.entries(WAYS))
  t.test(way, async (t) => {
    const ports = [];
    const direct = () => ports.filter((port) => !relays.has(port)).length;
    const hinted = http.createServer((_request, response) => response.end('Arrived'));
    hinted.on('connection', ({ remotePort }) => ports.push(remotePort));
    const url = `http://127.0.0.1:${await listen(t, hinted)}/`;
    const link = way === 'header' && { link: `<${url}>; rel=preconnect` };
    const target = await site(t, {
      '/': (_request, response) =>
        response.writeHead(200, { 'content-type': 'text/html', ...link }).end(`<!doctype html>${html(url)}`),
    });
    await navigate(page, target.url);
    const isPressed = html(url).includes('>on<');
    const control = page.frameLocator('body > iframe').getByText('on');
    if (isPressed) await control.hover().then(() => page.waitForTimeout(300));
    if (isPressed) await control.click({ delay: 300 });
    if (way === 'a second press')
      await page
        .waitForTimeout(200)
        .then(() => page.mouse.down())
        .then(() => page.mouse.up());
    await page.waitForTimeout(500);
    t.equal(direct(), 0, 'no connection goes around the proxy');
    await unproxied.goto(target.url);
    if (isPressed) await unproxied.getByText('on').click();
    await until(() => direct() > 0, 'a connection with no proxy', 5000);
  });

t.test('a link under the pointer reads and changes as any other', async (t) => {
  const target = await site(t, { '/': '<!doctype html><a href="http://elsewhere.test/a?b">on</a>' });
  await navigate(page, target.url);
  await page.frameLocator('body > iframe').getByText('on').hover();
  const read = `(([link]) => [link.href, link.getAttribute('href'), link.host, link.pathname, link.search, link.outerHTML])(document.links)`;
  const expected = (href) => [
    href,
    href,
    ...['host', 'pathname', 'search'].map((part) => new URL(href)[part]),
    `<a href="${href}">on</a>`,
  ];
  t.same(await inFrame(page, read), expected('http://elsewhere.test/a?b'));
  await inFrame(page, `document.links[0].href = 'http://other.test/c'`);
  t.same(await inFrame(page, read), expected('http://other.test/c'));
});
