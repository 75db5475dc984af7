// Each kind of scaffolded front end browses, from a cold profile.
import { join } from 'node:path';
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { serve, tempDir, until } from '../helpers/server.js';
import { browseEcho, create, read } from './tools.js';

const browser = await launch(t);

// The tags, calls, paths and order of the Ultraviolet guide, its `onselect` included.
const GUIDE_HEAD = `
<script src="/uv/uv.bundle.js"></script>
<script src="/uv/uv.config.js"></script>
<script src="/baremux/index.js"></script>
<script>addEventListener('load', () => navigator.serviceWorker.register('/uv/sw.js'));</script>`;
const guidePage = (head) => `<!doctype html><html><head>${head}</head><body>
<input type="text" id="urlInput"><button id="searchButton">Go</button>
<select id="switcher"><option value=""></option><option>epoxy</option><option>bare</option></select>
<iframe id="iframeWindow" class="iframeWindow"></iframe>
<script src="index.js"></script></body></html>`;
const GUIDE_SCRIPT = `
const connection = new BareMux.BareMuxConnection('/baremux/worker.js');
const transports = {
  epoxy: ['/epoxy/index.mjs', [{ wisp: 'ws://' + location.host + '/wisp/' }]],
  bare: ['/baremod/index.mjs', ['http://' + location.host + '/bare/']],
};
urlInput.addEventListener('keydown', (event) => event.key === 'Enter' && searchButton.click());
searchButton.onclick = async () => {
  if (!(await connection.getTransport())) await connection.setTransport(...transports.epoxy);
  iframeWindow.src = __uv$config.prefix + __uv$config.encodeUrl(urlInput.value);
};
switcher.onselect = (event) => connection.setTransport(...transports[event.target.value]);`;

async function visit(t, dir, settings = {}) {
  const server = await serve(t, settings, { dir });
  const page = await coldPage(t, browser);
  await page.goto(server.url);
  return { page, server };
}

async function scaffold(t, args, source) {
  const cwd = tempDir(t, source);
  const { code, stderr } = await create(cwd, 'made', ...args);
  if (code !== 0) throw new Error(stderr);
  return join(cwd, 'made');
}

const transportOf = (page) => page.evaluate('connection.getTransport()');

t.test("the guide's front end works unchanged in public/", async (t) => {
  const files = { 'public/index.html': guidePage(GUIDE_HEAD), 'public/index.js': GUIDE_SCRIPT };
  const { page } = await visit(t, tempDir(t, files));
  t.match(await browseEcho(page, '#urlInput', 'epoxy'), '"GET"');
  t.match(await transportOf(page), 'epoxy');

  await page.selectOption('#switcher', 'bare');
  await page.dispatchEvent('#switcher', 'select');
  await until(async () => /baremod/.test(await transportOf(page)));
  t.match(await browseEcho(page, '#urlInput', 'bare'), '"GET"');

  const made = await scaffold(t, ['--from', '.'], files);
  t.equal(read(made, 'public/index.html'), guidePage(GUIDE_HEAD), '--from has nothing to add');
});

t.test('classic, under a subpath, on each transport of its switcher', async (t) => {
  const dir = await scaffold(t, ['--template', 'classic', '--transport', 'bare']);
  const { page } = await visit(t, dir, { basePath: '/tools/web/' });
  await browseEcho(page, '#urlInput', 'first');
  t.match(await transportOf(page), 'baremod', "it starts with the project's transport");
  for (const name of ['epoxy', 'libcurl']) {
    await page.selectOption('#switcher', name);
    await browseEcho(page, '#urlInput', name);
    t.match(await transportOf(page), name);
  }
});

t.test('minimal, under a subpath', async (t) => {
  const dir = await scaffold(t, ['--template', 'minimal', '--transport', 'bare']);
  const { page, server } = await visit(t, dir, { basePath: '/tools/web/' });
  t.match(await browseEcho(page, '#address', 'minimal'), '"GET"');
  await page.goto(`${server.url}?url=javascript:alert(1)`);
  t.match(await page.textContent('#status:not(:empty)'), 'javascript:');
});

const FRONT_ENDS = {
  "the guide's, without its head": { 'old/index.html': guidePage(''), 'old/index.js': GUIDE_SCRIPT },
  'one with no proxy code': {
    'old/index.html':
      '<h1>Mine</h1><form><input type="url" id="urlInput"></form><iframe class="view"></iframe>',
  },
  'one for Ultraviolet that sets no transport': {
    'old/index.html': `<input id="urlInput" onchange="view.src = __uv$config.prefix + __uv$config.encodeUrl(value)"><iframe id="view"></iframe>`,
  },
  'one for Scramjet with no worker': {
    'old/index.html': `<input id="urlInput"><iframe id="view"></iframe><script>
      const files = { wasm: '/scram/scramjet.wasm.wasm', all: '/scram/scramjet.all.js', sync: '/scram/scramjet.sync.js' };
      const scramjet = new ($scramjetLoadController().ScramjetController)({ files });
      const ready = scramjet.init();
      urlInput.onchange = () => ready.then(() => (view.src = scramjet.encodeUrl(urlInput.value)));</script>`,
  },
};
for (const [name, source] of Object.entries(FRONT_ENDS)) {
  t.test(`--from: ${name}`, async (t) => {
    const { page } = await visit(t, await scaffold(t, ['--from', 'old', '--transport', 'bare'], source));
    t.match(await browseEcho(page, '#urlInput', 'adopted'), '"GET"');
    t.equal(await page.locator('iframe').count(), 1);
  });
}
