// --from as a user runs it, with its visit in a browser.
import { join } from 'node:path';
import t from 'tap';
import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/server.js';
import { read } from './tools.js';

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
