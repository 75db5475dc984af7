// Real applications from npm, unchanged. test/apps/ holds only the page or settings that a deployment adds.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { png } from '../../dist/probe/samples.js';
import { inFrame, navigate } from './browser.js';
import { until } from './server.js';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Listens on a loopback address that the browser of `launch` has no route to. */
async function serveApp(t, name, packageDir) {
  const posts = [];
  const app = express()
    .use(express.static(local(`../apps/${name}`)), express.static(local(`../../node_modules/${packageDir}`)))
    .get('/image.png', ({ query }, response) => response.type('png').send(png(Number(query.w))))
    .post('/api/notes', express.json(), express.urlencoded(), ({ body }, response) => {
      posts.push({ ...body });
      response.status(201).json({ stored: body.text });
    });
  const server = createServer(app);
  // macOS has no 127.0.0.2.
  const [address, host] = process.platform === 'darwin' ? ['::1', '[::1]'] : ['127.0.0.2', '127.0.0.2'];
  await once(server.listen(0, address), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { url: `http://${host}:${server.address().port}/`, posts };
}

/** Drives the page through `eval_js`, which every engine has. */
function driver(page) {
  const select = (selector) => `document.querySelector(${JSON.stringify(selector)})`;
  const wait = (js) =>
    until(
      async () => (await inFrame(page, js)) || new Promise((resolve) => setTimeout(resolve, 150)),
      js,
      90_000,
    );
  const read = (selector, property = 'textContent') =>
    wait(`${select(selector)} && ${select(selector)}.${property}`);
  return {
    wait,
    read,
    async open(url) {
      const failure = await navigate(page, url);
      if (failure) throw new Error(`${url} did not open: ${failure.message}`);
    },
    async click(selector) {
      await read(selector, 'tagName');
      await inFrame(page, `void ${select(selector)}.click()`);
    },
  };
}

async function driveEditor(t, page, { url, posts }, query) {
  const { open, click, wait } = driver(page);
  await open(url + query);
  await wait('window.tinymce && tinymce.activeEditor && tinymce.activeEditor.initialized');
  t.equal(await wait(`tinymce.activeEditor.getBody().querySelector('img').naturalWidth`), 72);
  await click('[data-mce-name=bullist]');
  await wait(`tinymce.activeEditor.getContent().includes('<ul>')`);
  await click('#save');
  const { text } = await until(() => posts[0], 'the form', 90_000);
  t.equal(
    text.replace(/\r?\n/g, ''),
    '<ul><li>Hello <a href="/docs/a">docs</a> <img src="/image.png?w=72" alt=""></li></ul>',
    'the edited text is posted, with no trace of the proxy',
  );
}

/**
 * `serve(t)` gives what `drive(t, page, served)` needs. The page has a mounted frame, on a server that allows
 * private destinations. `sharesFrames` marks one that reaches into an iframe's document.
 */
export const APPS = [
  {
    name: 'Swagger UI',
    serve: (t) => serveApp(t, 'swagger-ui', 'swagger-ui-dist'),
    async drive(t, page, { url, posts }) {
      const { open, click, read, wait } = driver(page);
      await open(url);
      await click('.opblock-summary-control');
      await click('.try-out__btn');
      await read('textarea.body-param__text', 'value');
      await click('.execute');
      t.equal(await read('.live-responses-table tbody .response-col_status'), '201');
      t.same(JSON.parse(await read('.live-responses-table .highlight-code code')), { stored: 'héllo' });
      t.equal(await read('.request-url pre'), `${url}api/notes`);
      t.same(posts, [{ text: 'héllo' }]);
      t.equal(await wait('location.hash'), '#/notes/addNote');
    },
  },
  {
    name: 'reveal.js',
    serve: (t) => serveApp(t, 'reveal', 'reveal.js/dist'),
    async drive(t, page, { url }) {
      const { open, click, read, wait } = driver(page);
      const shows = (title) => read('.ready .present h1', `textContent === '${title}'`);
      await open(url);
      await shows('First slide');
      await click('.navigate-right.enabled');
      await shows('Second slide');
      t.equal(await read('.present img', 'naturalWidth'), 71);
      await wait(`location.hash === '#/1'`);
      await click('.present a');
      await shows('Last slide');
      t.equal(await wait(`location.hash === '#/2' && location.href`), `${url}#/2`);
    },
  },
  {
    name: 'Leaflet',
    serve: (t) => serveApp(t, 'leaflet', 'leaflet/dist'),
    async drive(t, page, { url }) {
      const { open, click, read } = driver(page);
      await open(url);
      t.equal(await read('.leaflet-marker-icon', 'naturalWidth'), 25);
      await click('.leaflet-control-zoom-in');
      t.equal(await read('.leaflet-tile-loaded', `src.includes('tile=3/') && map.getZoom()`), 3);
      await click('.leaflet-marker-icon');
      t.equal(await read('.leaflet-popup-content'), 'Null Island');
    },
  },
  {
    name: 'TinyMCE, inline',
    serve: (t) => serveApp(t, 'tinymce', 'tinymce'),
    drive: (t, page, served) => driveEditor(t, page, served, ''),
  },
  {
    name: 'TinyMCE, in its own frame',
    sharesFrames: true,
    serve: (t) => serveApp(t, 'tinymce', 'tinymce'),
    drive: (t, page, served) => driveEditor(t, page, served, '?framed'),
  },
];
