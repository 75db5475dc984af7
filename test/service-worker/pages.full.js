// Faults of the engines that no probe covers. Each case is a page that works out `window.result`, which must be
// the same through the proxy as with none.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const script = (code, attributes = '') => `<script ${attributes}>${code}</script>`;
const framed = (path) =>
  script(`onmessage = ({ data }) => (window.result = data)`) + `<iframe src="${path}"></iframe>`;
const reply =
  (headers, body = '') =>
  (_, response) =>
    response.writeHead(200, headers).end(body);
const pixel = (width) =>
  reply(
    { 'content-type': 'image/svg+xml' },
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`,
  );

const FILES = {
  '/seen': ({ url }, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(script(`parent.postMessage(${JSON.stringify(url)}, '*')`)),
  '/sender': ({ headers }, response) =>
    response.end(
      JSON.stringify(['referer', 'origin', 'sec-fetch-site', 'cookie'].map((name) => headers[name])),
    ),
  '/one.svg': pixel(1),
  '/seven.svg': pixel(7),
  '/exports.js': 'export function where() { return location.origin } export * from "lib/leaf.js";',
  '/lib/leaf.js': 'export const token = {}; export default 1',
  '/origin.js': 'parent.loaded = location.protocol',
  '/wide.css': reply({ 'content-type': 'text/css' }, 'p { width: 9px }'),
  '/shared.js': 'onconnect = ({ ports }) => ports[0].postMessage(location.href)',
  '/worker.js': 'postMessage(location.search)',
  '/fields': `<form action="/seen?old"><input name=a value=1><input name=a value=2><input name=type value=module></form>${script('document.forms[0].submit()')}`,
  '/legacy': reply(
    { 'content-type': 'text/html; charset=windows-1252' },
    Buffer.from(
      `<form action="/seen"><input name=q value="\xe9"></form>${script('document.forms[0].submit()')}`,
      'latin1',
    ),
  ),
  '/refresh-meta': `<meta http-equiv="Refresh" content="0;URL='/seen?url=a'">`,
  '/refresh-header': reply({ 'content-type': 'text/html', refresh: '0; url=seen?header' }),
  '/assign': script(`location = 'seen?assigned'`),
  '/untyped': reply({}, `<html>${script(`parent.postMessage(location.href, '*')`)}`),
  '/sub/base': `<base href="deep/"><a href="x"></a>${script(`parent.postMessage([document.baseURI, document.links[0].href], '*')`)}`,
  '/sets-cookie': script(`document.cookie = 'framed=é'`),
  '/top-link': `<a href="/arrived" target="_top"></a>${script('document.links[0].click()')}`,
  '/raw-redirect': (_, response) =>
    response.writeHead(302, { location: Buffer.from('/seen?é').toString('latin1') }).end(),
  '/arrived': script('window.result = location.pathname'),
};

const CASES = {
  'bodies of for-in and for-of loops': script(
    `window.result = []; for (const [a] of [[1]]) result.push(location.href); for (var key in { a: 1 }) { result.push(top.location.href, 'for (const x of y)') }`,
  ),
  'exported declarations, and one instance through an import map':
    script('{ "imports": { "lib/": "/lib/" } }', 'type=importmap') +
    script(
      `import { where, token } from '/exports.js'; import * as leaf from './lib/leaf.js'; import one from 'lib/leaf.js'; window.result = [where(), token === leaf.token, one]`,
      'type=module',
    ),
  'hooked names as bindings, fields and labels': script(
    `{ const [top, { a: parent }] = [1, { a: 2 }]; class A { location = 3; #parent = 4; get() { return this.#parent } }
      top: for (;;) break top; const kinds = { parent: { A } };
      window.result = [top, parent, new A().location, new kinds.parent.A().get(), window.location.href] }`,
  ),
  'hooked names on an object with no prototype': script(
    `const node = Object.assign(Object.create(null), { parent: 1 }); node['t' + 'op'] = node.parent; window.result = [node, Object.getPrototypeOf(node)]`,
  ),
  'an image read back from a computed style': `<p style="background: url(/one.svg)"></p>${script(
    `window.result = getComputedStyle(document.querySelector('p')).backgroundImage`,
  )}`,
  'the attributes of a link': `<a href="/x" id="a"></a>${script(
    `window.result = [...a.attributes].map(({ name, value }) => [name, value])`,
  )}`,
  'URLs inside a srcdoc frame': script(
    `document.documentElement.append(Object.assign(document.createElement('iframe'), { srcdoc: '<p>', onload({ target: { contentDocument: inner } }) {
      inner.body.innerHTML = '<img src="seven.svg">'; inner.images[0].onload = () => (window.result = [inner.images[0].naturalWidth, inner.baseURI]) } }))`,
  ),
  'a script that is not strict': script(`with ({}) { window.result = [010, location.href] }`),
  'comments inside the strings of an inline script': script(`window.result = 'a<!--b-->c'`),
  'what a catch handler returns': script(
    `Promise.reject().catch(() => 'kept').then((value) => (window.result = [value]))`,
  ),
  'standards mode with no head element': script('window.result = document.compatMode'),
  'the middle candidate of a srcset': `<img srcset="/one.svg?a 0.1x, /seven.svg?b 1x,/one.svg?c 9x" onload="window.result = this.naturalWidth">`,
  'a relative base': framed('/sub/base'),
  'a GET form with repeated fields and a field named type': framed('/fields'),
  'a form on a page in a legacy encoding': framed('/legacy'),
  'a meta refresh in capitals': framed('/refresh-meta'),
  'a Refresh header': framed('/refresh-header'),
  'assigning to a bare location': framed('/assign'),
  'a page with no content type': framed('/untyped'),
  'a link to _top from an inner frame': '<iframe src="/top-link"></iframe>',
  'a link to _top': FILES['/top-link'],
  'a form to _parent': `<form action="/arrived" target="_parent"></form>${script('document.forms[0].submit()')}`,
  'window.open on _top': script(`open('/arrived', '_top')`),
  'a message whose data is null': script(
    `const { port1, port2 } = new MessageChannel(); port1.onmessage = (event) => (window.result = [event.data]); port2.postMessage(null)`,
  ),
  "a worker's query": script(
    `new Worker('/worker.js?a=1').onmessage = ({ data }) => (window.result = [data])`,
  ),
  'a shared worker': script(
    `new SharedWorker('/shared.js').port.onmessage = ({ data }) => (window.result = data)`,
  ),
  'clearing storage': script(
    `localStorage.a = 1; const first = localStorage.key(0); localStorage.clear(); window.result = [first, localStorage.length]`,
  ),
  'deleting a database':
    script(`const open = (then) => { const request = indexedDB.open('d'); let made = false;
      request.onupgradeneeded = () => (made = true); request.onsuccess = () => (request.result.close(), then(made)) };
    open(() => (indexedDB.deleteDatabase('d').onsuccess = () => open((made) => (window.result = [made]))))`),
  'a stylesheet, a script and fetch in a blank frame': `<iframe></iframe>${script(`
    const view = document.querySelector('iframe').contentWindow;
    const add = (tag, props) => new Promise((onload) => view.document.body.append(Object.assign(view.document.createElement(tag), props, { onload })));
    view.document.body.innerHTML = '<p>';
    Promise.all([view.fetch('/wide.css'), add('link', { rel: 'stylesheet', href: '/wide.css' }), add('script', { src: '/origin.js' })])
      .then(([{ status }]) => (window.result = [status, view.document.querySelector('p').offsetWidth, typeof loaded]))`)}`,
  'who asks, under each referrer policy': script(`
    Promise.all(['', 'no-referrer', 'origin'].map((referrerPolicy) => fetch('/sender', { referrerPolicy }).then((response) => response.json())))
      .then((all) => (window.result = all))`),
  'markup written into SVG, a textarea and XML': script(`
    const svg = document.createElementNS('http://www.w3.org/2000/svg', 'svg');
    svg.innerHTML = '<clipPath/><path/>';
    svg.insertAdjacentHTML('beforeend', '<rect/><image href="/one.svg"/><g/>');
    svg.lastChild.outerHTML = '<line/><circle/>';
    const area = Object.assign(document.createElement('textarea'), { innerHTML: '&amp; <a href="/x">' });
    const xml = new DOMParser().parseFromString('<a><link>b</link><Item/></a>', 'text/xml');
    svg.children[3].onload = () => (window.result = [[...svg.children].map((child) => child.tagName), area.value, xml.documentElement.innerHTML])`),
  'markup in a shadow root and a range': script(`
    const root = document.createElement('div').attachShadow({ mode: 'open' });
    root.innerHTML = '<a href="x">&lt;</a>';
    window.result = [root.firstChild.href, root.innerHTML, new Range().createContextualFragment('<a href="y">').firstChild.href]`),
  'entities in a textarea': `<textarea>&lt;b> &amp; <i></textarea>${script(`window.result = document.querySelector('textarea').value`)}`,
  'hooked names deleted, and reached through super': script(`
    const node = { parent: 1, top: 2, list: [{ location: 3, kept: 4 }] }, key = 'top';
    delete node.parent; delete node[key]; delete node.list[0]?.location;
    class A { get parent() { return 1 } } class B extends A { get parent() { return super.parent + 1 } }
    window.result = [node, new B().parent]`),
  'a worker whose URL is revoked at once': script(`
    const url = URL.createObjectURL(new Blob(['postMessage(1)']));
    new Worker(url).onmessage = ({ data }) => (window.result = data); URL.revokeObjectURL(url)`),
  'the URLs of what has loaded': `<link rel="stylesheet" href="/wide.css"><img src="/one.svg">${script(
    `onload = () => (window.result = [document.images[0].currentSrc, document.styleSheets[0].href])`,
  )}`,
  'the domain, and no frame around the page': script(
    `window.result = [document.domain, frameElement === null]`,
  ),
  'a frame sandboxed by a script': script(`onmessage = ({ data }) => (window.result = data);
    document.documentElement.append(Object.assign(document.createElement('iframe'), { sandbox: 'allow-scripts', src: '/seen' }))`),
  'a redirect to a URL in raw UTF-8': framed('/raw-redirect'),
  'a cookie that another frame sets': `<iframe src="/sets-cookie"></iframe>${script(
    `setInterval(() => (window.result ||= document.cookie), 20)`,
  )}`,
};

const paths = Object.keys(CASES).map((_, index) => `/case-${index}`);
const pages = Object.values(CASES).map((html, index) => [paths[index], `<!doctype html>${html}`]);
const { url } = await site(t, { ...FILES, ...Object.fromEntries(pages) });
const browser = await launch(t);
const server = await serve(t, { ...OPEN_POLICY, sessions: { enabled: true } });

async function resultOf(read) {
  const attempt = () => read('JSON.stringify(window.result || undefined)').catch(() => undefined);
  return until(attempt, 'window.result', 30_000);
}

const expected = [];
await t.test('with no proxy', async (t) => {
  const page = await coldPage(t, browser);
  for (const path of paths) {
    await page.goto(new URL(path, url).href, { waitUntil: 'commit' });
    expected.push(await resultOf((js) => page.evaluate(js)));
  }
  t.equal(expected[0], JSON.stringify([`${url}case-0`, `${url}case-0`, 'for (const x of y)']));
});

for (const engine of ['scramjet', 'ultraviolet']) {
  await t.test(engine, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport: 'bare' });
    for (const [index, name] of Object.keys(CASES).entries()) {
      await navigate(page, new URL(paths[index], url).href);
      t.equal(await resultOf((js) => inFrame(page, js)).catch(String), expected[index], name);
    }

    await navigate(page, url);
    await inFrame(page, `new XMLHttpRequest().open('GET', '/sender', false)`);
    const notice = () => page.evaluate(() => window.events.find(([name]) => name === 'notice')?.[1]);
    t.match(await until(notice), { code: 'engine-limit', engine: 'session' }, 'a synchronous request');

    await inFrame(page, `document.cookie = 'kept=1'; fetch('/sender').then(() => {})`);
    const session = await page.context().newCDPSession(page);
    await session.send('ServiceWorker.enable');
    const stored = () =>
      page.evaluate(async (name) => {
        const done = (request) =>
          new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
        const database = await done(indexedDB.open(name));
        return done(database.transaction('cookies').objectStore('cookies').count());
      }, 'proxyctl-cookies-v2');
    await until(async () => (await stored()) === 2);
    await session.send('ServiceWorker.stopAllWorkers');
    const [, , , cookie] = await inFrame(page, `fetch('/sender').then((response) => response.json())`);
    t.match(cookie, /^framed=.*; kept=1$/, 'cookies outlast the service worker');
  });
}
