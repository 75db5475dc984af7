// --from as a user runs it, with its visit in a browser.
import { join } from 'node:path';
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';
import { browseEcho, create, read } from './tools.js';

const QUIET = { npm_config_prefer_offline: 'true', npm_config_update_notifier: 'false' };

async function moveIn(t, files, ...flags) {
  const cwd = tempDir(
    t,
    Object.fromEntries(Object.entries(files).map(([path, text]) => [`old/${path}`, text])),
  );
  const args = ['made', '--from', 'old', '--yes', ...flags];
  const { code, stdout, stderr } = await cli(args, { bin: 'create-proxy', cwd, env: QUIET });
  t.equal(code, 0, 'the project is made', { stderr });
  return { stdout, config: read(join(cwd, 'made/proxyctl.config.json')) };
}

/** An expression that hides a string from whoever reads the script. */
const hidden = (text) => `atob('${btoa(text)}')`;

const ultravioletSite = (go) => ({
  'package.json': '{ "main": "server.js" }',
  'server.js': `const app = require('express')(); require('wisp-server-node'); app.use(require('express').static('public'));`,
  'public/index.html': `<script src="/uv/uv.bundle.js"></script><script src="/uv/uv.config.js"></script>
    <script src="/baremux/index.js"></script>
    <form id="form"><input id="box" placeholder="Enter a URL"></form><iframe id="view"></iframe>
    <script>
      form.onsubmit = async (event) => {
        event.preventDefault();
        await navigator.serviceWorker.register('/uv/sw.js');
        await new BareMux.BareMuxConnection(${hidden('/x/bare-mux/worker.js')})
          .setTransport(${hidden('/x/epoxy/index.mjs')}, [{ wisp: 'ws://' + location.host + ${hidden('/tunnel/')} }]);
        ${go};
      };
    </script>`,
});

t.test('what an obfuscated page asks for in the browser goes into the settings', async (t) => {
  const files = ultravioletSite('view.src = __uv$config.prefix + __uv$config.encodeUrl(box.value)');
  const { stdout, config } = await moveIn(t, files, '--no-install');
  t.match(stdout, /^✔ .*a page was proxied/);
  t.notMatch(stdout, '404');
  t.match(
    config,
    /"\/x\/bare-mux\/": "proxyctl:baremux\/"[^]*"\/x\/epoxy\/": "proxyctl:epoxy\/"[^]*"\/tunnel\/"/,
  );
});

t.test('a page that leads to a missing one gets no tick, and the path is named', async (t) => {
  const { stdout } = await moveIn(t, ultravioletSite(`location.href = ${hidden('/lesson')}`), '--no-install');
  t.match(stdout, /^! /);
  t.match(stdout, /\/lesson +\(asked for in the browser\)\n.*"routes"/);
});

t.test('a page that waits for neither its worker nor its transport works on a first visit', async (t) => {
  const cwd = tempDir(t, {
    'old/index.html': `<script src="/uv/uv.bundle.js"></script><script src="/config.js"></script>
      <script src="/baremux/index.js"></script><input id="box"><iframe id="view"></iframe>
      <script>
        box.onchange = async () => {
          await navigator.serviceWorker.register('/sw.js', { scope: '/go/' });
          new BareMux.BareMuxConnection('/baremux/worker.js').setTransport('/slow.mjs', [location.origin + '/bare/']);
          view.src = '/go/' + __uv$config.encodeUrl(box.value);
        };
      </script>`,
    'old/config.js': `self.__uv$config = { prefix: '/go/', encodeUrl: encodeURIComponent, decodeUrl: decodeURIComponent,
      bundle: '/uv/uv.bundle.js', handler: '/uv/uv.handler.js', client: '/uv/uv.client.js', config: '/config.js' };`,
    'old/sw.js': `importScripts('/uv/uv.bundle.js', '/config.js', '/uv/uv.sw.js');
      const uv = new UVServiceWorker();
      oninstall = (event) => event.waitUntil(new Promise((resolve) => setTimeout(resolve, 500)));
      onfetch = (event) => uv.route(event) && event.respondWith(uv.fetch(event));`,
    'old/slow.mjs': `export { default } from '/baremod/index.mjs'; await new Promise((resolve) => setTimeout(resolve, 2000));`,
  });
  await create(cwd, 'made', '--from', 'old');
  const { url } = await serve(t, {}, { dir: join(cwd, 'made') });
  const page = await coldPage(t, await launch(t));
  await page.goto(url);
  t.match(await browseEcho(page, '#box', 'first'), '"GET"');
});

t.test('Scramjet 2 runs on its own packages', { timeout: 300_000 }, async (t) => {
  const { stdout } = await moveIn(t, {
    'index.html': `<script src="/bootstrap-init.js"></script>
      <form id="form"><input id="box" placeholder="Enter a URL"></form><iframe id="view"></iframe>
      <script>
        const frame = initBootstrap().then((controller) => controller.createFrame(view));
        form.onsubmit = (event) => (event.preventDefault(), frame.then((frame) => frame.go(box.value)));
      </script>`,
  });
  t.match(stdout, /^✔ .*a page was proxied/);
  t.match(stdout, '@mercuryworkshop/scramjet@2.');
});
