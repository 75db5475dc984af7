// What pages do beyond the probes.
import t from 'tap';
import { png } from '../../dist/probe/samples.js';
import { until } from '../helpers/server.js';
import { reply, setUp, twoSites } from './tools.js';

const { open } = await setUp(t);
const { go, run, wait, inside } = await open(t);

const image = (request, response) =>
  reply({ 'content-type': 'image/png' }, png(Number(request.url.split('?')[1])))(request, response);
const css = (text) => reply({ 'content-type': 'text/css' }, text);

async function show(t, html, routes = {}) {
  const site = await twoSites(t, { '/': html, '/i': image, ...routes });
  await go(site.a);
  return { ...site, paths: () => site.seen.map(({ url }) => url) };
}

await t.test('a page may reuse the names of globals', async (t) => {
  await show(
    t,
    `<script>const URL = '/i?5'; class Node {} var Element, Event, Response, Promise = null, navigator = 1;</script>
    <body><script>document.body.append(Object.assign(new Image(), { src: URL }))</script>`,
  );
  t.equal(await wait('document.images[0].naturalWidth'), 5);
});

await t.test('the mode of the document follows its doctype', async (t) => {
  await show(t, '<p>old');
  t.equal(await run('document.compatMode'), 'BackCompat');
  await show(t, '<!-- first --><!doctype html><p>new');
  t.equal(await run('document.compatMode'), 'CSS1Compat');
});

await t.test('scripts run once, in order, and see the document as far as it is parsed', async (t) => {
  await show(
    t,
    `<script>log = []; Promise.resolve().then(() => 0).then(() => log.push('promise'))</script>
    <script type=module>log.push('module ' + document.readyState)</script><script nomodule>log.push('nomodule')</script>
    <p><script>log.push(document.querySelectorAll('p').length); document.write('<script src=w.js><\\/script><b>')</script>bold</b><p>
    <template><script>log.push('template')</script></template>
    <script>
      const box = document.body.appendChild(document.createElement('div'));
      box.innerHTML = '<script>log.push("innerHTML")<\\/script>';
      document.body.append(box, document.querySelector('template').content.cloneNode(true));
      box.append(new DOMParser().parseFromString('<script>log.push("parsed")<\\/script>', 'text/html').scripts[0]);
      box.append(document.createRange().createContextualFragment('<script>log.push("fragment " + location.pathname)<\\/script>'));
      box.appendChild(document.createElement('script')).append('log.push("filled " + location.pathname)');
      for (const src of ['slow.js', 'fast.js']) box.append(Object.assign(document.createElement('script'), { src, async: false }));
    </script>`,
    {
      '/w.js': `log.push(document.querySelector('b'), document.querySelector('script[src="w.js"]') === document.currentScript)`,
      '/slow.js': (request, response) =>
        setTimeout(reply({ 'content-type': 'text/javascript' }, 'late = ["slow"]'), 200, request, response),
      '/fast.js': 'late.push("fast")',
    },
  );
  t.same(await wait('window.late?.length === 2 && [log, late, document.querySelector("b").textContent]'), [
    ['promise', 1, null, true, 'template', 'fragment /', 'filled /', 'module interactive'],
    ['slow', 'fast'],
    'bold',
  ]);
});

await t.test('load waits for a chain of scripts that scripts add', async (t) => {
  const slowly = (code) => (request, response) =>
    setTimeout(reply({ 'content-type': 'text/javascript' }, code), 50, request, response);
  await show(
    t,
    `<script>(async () => {
      for (const src of ['one.js', 'two.js']) {
        await new Promise((onload) => document.head.append(Object.assign(document.createElement('script'), { src, onload })));
        for (let turn = 0; turn < 20; turn++) await null;
      }
    })()</script>`,
    { '/one.js': slowly(''), '/two.js': slowly('onload = () => (window.started = true)') },
  );
  t.equal(await run('window.started'), true);
});

await t.test('import map scopes, and a script that fails its integrity', async (t) => {
  await show(
    t,
    `<script type=importmap>{ "imports": { "dep": "/new.js" }, "scopes": { "/old/": { "dep": "/old.js" } } }</script>
    <script src=new.js integrity="sha384-AAAA" onerror="window.refused = true"></script>
    <script type=module id=app>import a from 'dep'; import b from './old/user.js'; window.got = [a, b, refused]</script>`,
    {
      '/new.js': 'export default "new"',
      '/old.js': 'export default "old"',
      '/old/user.js': 'export { default } from "dep"',
    },
  );
  t.same(await run('got'), ['new', 'old', true]);
  t.match(
    await run('document.scripts[2].outerHTML'),
    '<script type="module" id="app">',
    'its markup is as written',
  );
});

await t.test('modules import each other in a worker, which has no import map', async (t) => {
  await show(
    t,
    `<script>new Worker('a.js', { type: 'module' }).onmessage = ({ data }) => (window.got = data)</script>`,
    {
      '/a.js': `import { odd, later } from './b.js'; export * from './c.js'; export default 'default';
      export function even(n) { return n === 0 || odd(n - 1) }
      export const [own] = ['own'], first = even(4);
      setInterval(() => later().every(Boolean) && postMessage([first, ...later()]), 20)`,
      '/b.js': `import fallback, { even, own, starred } from './a.js';
      export const odd = (n) => n !== 0 && even(n - 1), later = () => [own, fallback, starred]`,
      '/c.js': `export const starred = 'starred'`,
    },
  );
  t.same(await wait('window.got'), [true, 'own', 'default', 'starred']);
});

await t.test('a style sheet costs only the images and fonts that the page uses', async (t) => {
  const { paths } = await show(t, '<link rel=stylesheet href=css/a.css><i class=now></i><b></b>', {
    '/css/a.css':
      css(`@import 'a.css'; :root { --c: red } .now { content: url(../i?1) } @media all { .later:not(.x) { content: url(../i?2) } }
      .never { background: url(../i?3) } b::after { content: ''; background: var(--c) url(../i?4) }
      @font-face { font-family: f; src: url(old.eot), url(latin.woff2), url(latin.ttf) }
      @font-face { font-family: f; src: url(greek.woff2); unicode-range: U+370-3FF }`),
    '/css/latin.woff2': reply({ 'content-type': 'font/woff2' }),
  });
  t.same(paths().sort(), ['/', '/css/a.css', '/css/latin.woff2', '/i?1', '/i?4']);
  await run(`document.querySelector('i').className = 'later'; document.body.append('λ')`);
  t.ok(await wait(`document.querySelector('i').offsetWidth === 2`));
  await until(() => paths().includes('/css/greek.woff2'));
  t.match(await run('document.styleSheets[0].href'), /^http:.*\/css\/a\.css$/);
});

await t.test('images load when they are near, at the size that fits, and read back as written', async (t) => {
  const markup = '<img src="i?1" onload="location.hash" style="background-image: url(&quot;i?9&quot;);">';
  const { paths, a } = await show(
    t,
    `<p>${markup}</p><img sizes="100px" srcset="i?50 50w, i?100 100w, i?400 400w">
    <div style="height: 9000px"></div><img loading=lazy src=i?7>`,
  );
  t.same(paths().sort(), ['/', '/i?1', '/i?100', '/i?9']);
  t.match(
    await run(`document.querySelector('p').innerHTML`),
    /^<img src="i\?1" onload="location.hash" style="background-image: url\(&quot;\S*i\?9&quot;\);">$/,
  );
  t.same(await run(`[document.querySelectorAll('[src^="i?"]').length, document.images[0].currentSrc]`), [
    2,
    `${a}i?1`,
  ]);
  t.same(await run(`Array.from(document.images[2].attributes, ({ name, value }) => [name, value])`), [
    ['loading', 'lazy'],
    ['src', 'i?7'],
  ]);
  await run('document.images[2].scrollIntoView()');
  t.equal(await wait('document.images[2].naturalWidth'), 7);
});

await t.test('an object or an embed shows an image', async (t) => {
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="33" height="9"/>';
  const { a } = await show(t, '<object data=a.svg></object><embed src=i?12>', {
    '/a.svg': reply({ 'content-type': 'image/svg+xml' }, svg),
  });
  t.ok(await wait(`[...document.body.children].map((one) => one.offsetWidth).join() === '33,12'`));
  t.equal(await run('document.body.firstChild.data'), `${a}a.svg`);
});

await t.test('a click follows its link unless the page prevents it', async (t) => {
  const { paths, a } = await show(
    t,
    `<a href=no onclick="return false">returned</a> <a href=no id=routed>routed</a> <a href=no><input type=checkbox></a>
    <a href=no onclick="event.stopImmediatePropagation(); event.preventDefault()">stopped</a>
    <a href=yes target=_blank onclick="event.stopPropagation()">followed</a>
    <script>addEventListener('click', (event) => event.target.id && !event.defaultPrevented && (event.preventDefault(), history.pushState(0, '', 'route')))</script>`,
  );
  for (const text of ['returned', 'routed', 'stopped']) await inside.getByText(text).click();
  await inside.locator('input').check();
  t.equal(await run('location.href'), `${a}route`);
  await inside.getByText('followed').click();
  await wait(`document.title === '/yes'`);
  t.same(paths(), ['/', '/yes']);
});

await t.test("a form is sent in its page's encoding, and to the frame that it names", async (t) => {
  const html =
    '<meta charset=windows-1251><iframe name=out></iframe><form method=post action=sent target=out><input name=action></form>';
  const { seen } = await show(t, reply({}, html), { '/sent': '<p>thanks' });
  await inside.locator('input').fill('да ☃');
  await inside.locator('input').press('Enter');
  t.equal(await wait(`document.querySelector('iframe').contentDocument.body.textContent`), 'thanks');
  t.equal(seen.at(-1).body, 'action=%E4%E0+%26%239731%3B');
});

await t.test('an empty frame shows what is written to it', async (t) => {
  await show(
    t,
    `<iframe></iframe><script>
    const inner = document.querySelector('iframe').contentWindow.document;
    inner.open(); inner.write('<img src="i?6" onload="parent.postMessage(this.width, \\'*\\')">'); inner.close();
    onmessage = ({ data }) => (window.width = data);
  </script>`,
  );
  t.equal(await wait('window.width'), 6);
});

await t.test('text, images and sound are shown as a browser shows them', async (t) => {
  const header = Buffer.from(
    '524946466c1f000057415645666d74201000000001000100401f0000401f00000100080064617461401f0000',
    'hex',
  );
  const { a } = await show(t, '<audio><source src=no type=audio/none><source src=second.wav></audio>', {
    '/text': reply({ 'content-type': 'text/plain; charset=utf-8' }, '\n<b>é</b>'),
    '/second.wav': reply({ 'content-type': 'audio/wav' }, Buffer.concat([header, Buffer.alloc(8000, 128)])),
    '/refresh': reply({ refresh: '0; url=text' }),
  });
  t.equal(await wait(`document.querySelector('audio').duration`), 1);
  await go(`${a}i?8`);
  t.equal(await wait('document.images[0].naturalWidth'), 8);
  await go(`${a}refresh`);
  t.equal(await wait(`location.pathname === '/text' && document.body?.textContent`), '\n<b>é</b>');
});

await t.test('a response far larger than the read-ahead arrives whole', async (t) => {
  const [chunk, total] = [Buffer.alloc(1 << 16), 1 << 24];
  await show(t, '', {
    '/large': (_request, response) => {
      response.writeHead(200, { 'content-type': 'application/x-large' });
      for (let sent = 0; sent < total; sent += chunk.length) response.write(chunk);
      response.end();
    },
  });
  t.same(
    await run(`fetch('large').then((response) => response.blob()).then(({ size, type }) => [size, type])`),
    [total, 'application/x-large'],
  );
});

await t.test(
  'a label inside a link takes the click, and an icon may be named by the whole URL',
  async (t) => {
    await show(
      t,
      `<a href=#no><label><span>tick</span><input type=checkbox></label></a>
    <svg><rect id=icon width=9 height=9 /><use href="/#icon" /></svg>`,
    );
    await inside.getByText('tick').click();
    t.same(
      await run(
        `[document.querySelector('input').checked, location.hash, document.querySelector('use').getBBox().width]`,
      ),
      [true, '', 9],
    );
  },
);

await t.test('a frame of a frameset opens pages in its sibling', async (t) => {
  const { a } = await show(t, '<frameset cols="*,*"><frame src=menu><frame name=main src=first></frameset>', {
    '/menu': `<a href=linked target=main>link</a> <button onclick="parent.main.location = 'scripted'">script</button>`,
  });
  const menu = inside.frameLocator('frame >> nth=0');
  const shows = (path) => wait(`document.querySelector('[name=main]').contentDocument.title === '${path}'`);
  await menu.getByText('link').click();
  await shows('/linked');
  await menu.getByText('script').click();
  await shows('/scripted');
  t.equal(await run('location.href'), a);
});

await t.test('a page that asks for less of a referrer sends less', async (t) => {
  const { a, seen } = await show(
    t,
    `<img src=i?1><img src=i?2 referrerpolicy=no-referrer><a href=meta rel=noreferrer>on</a>
    <script>window.asked = fetch('asked', { referrerPolicy: 'no-referrer' })</script>`,
    {
      '/meta': '<meta name=referrer content=never><script src=a.js></script><img src=i?3>',
      '/a.js': '',
      '/header': reply({ 'referrer-policy': 'unsafe-url, origin' }, '<img src=i?4>'),
    },
  );
  await run('asked.then(() => 0)');
  await inside.getByText('on').click();
  await wait(`document.images[0]?.naturalWidth === 3`);
  await go(`${a}header?secret`);
  const referrers = Object.fromEntries(seen.map(({ url, headers }) => [url, headers.referer]));
  t.same(
    ['/i?1', '/i?2', '/asked', '/meta', '/i?3', '/i?4'].map((path) => referrers[path]),
    [a, undefined, undefined, undefined, undefined, a],
  );
});

await t.test("a cookie's path may hold escapes", async (t) => {
  const { a, seen } = await show(t, '', {
    '/caf%C3%A9/set': reply({ 'set-cookie': 'table=1; Path=/caf%C3%A9' }),
  });
  await go(`${a}caf%C3%A9/set`);
  await go(`${a}caf%C3%A9/menu`);
  t.same([seen.at(-1).headers.cookie, await run('document.cookie')], ['table=1', 'table=1']);
});

await t.test(
  'an untyped image from another origin of the site loads, and untyped data does not',
  async (t) => {
    const untyped = (body) => reply({ 'content-type': 'binary/octet-stream' }, body);
    const files = await twoSites(t, { '/image': untyped(png(3)), '/data.js': untyped('window.read = true') });
    await show(
      t,
      `<script>document.cookie = 'visitor=1'</script>
    <script>const late = Object.assign(new Image(), { src: '${files.a}image?late' })</script>`,
    );
    t.equal(await wait('late.naturalWidth'), 3);
    t.equal(files.seen.find(({ url }) => url === '/image?late').headers.cookie, 'visitor=1');
    const outcome = `new Promise((resolve) => document.head.append(Object.assign(document.createElement('script'),
    { src: '${files.a}data.js?late', onload: () => resolve('load'), onerror: () => resolve('error') })))`;
    t.equal(await run(outcome), 'error');
    await run(`document.cookie = 'visitor=; max-age=0'`);
  },
);

await t.test('XMLHttpRequest can be wrapped by its members, and timed after it is sent', async (t) => {
  await show(t, '', { '/never': () => {} });
  t.same(
    await run(`new Promise((resolve) => {
      const xhr = new XMLHttpRequest(), members = [];
      for (const name in xhr) members.push(name);
      xhr.open('GET', 'never');
      xhr.send();
      xhr.timeout = 1;
      xhr.ontimeout = () => resolve(['open', 'status', 'onload'].filter((name) => members.includes(name)));
    })`),
    ['open', 'status', 'onload'],
  );
});

await t.test('randomUUID is there without a secure context', async (t) => {
  await show(t, '');
  t.match(
    await run('crypto.randomUUID()'),
    /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/,
  );
});
