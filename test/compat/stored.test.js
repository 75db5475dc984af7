// What the release wrote on a server opens whole.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadConfig } from '../../dist/config/load.js';
import { serve, tempDir } from '../helpers/server.js';
import { send } from '../helpers/sessions.js';
import { fixture, readTree, today, withStandIns } from './release.js';
import { checkSessions } from './sessions.js';
import { settingTo, valueAt } from './surface/declared.js';

t.test('a config with every setting', async (t) => {
  const { file, inEffect, accepted } = fixture('config');
  const config = loadConfig({ dir: tempDir(t, { 'proxyctl.config.json': JSON.stringify(file) }), env: {} });
  const names = Object.keys(inEffect);
  t.strictSame(Object.fromEntries(names.map((name) => [name, valueAt(config, name)])), inEffect);

  const dir = tempDir(t);
  for (const [name, values] of Object.entries(accepted)) {
    const load = (value) => valueAt(loadConfig({ dir, env: {}, settings: settingTo(name, value) }), name);
    t.strictSame(values.map(load), values, `the choices and bounds of ${name}`);
  }
});

const ENGINES = { browser: 'scramjet', minimal: 'sandbox', classic: 'ultraviolet', adopted: 'ultraviolet' };
for (const [template, engine] of Object.entries(ENGINES)) {
  t.test(`a project: ${template}`, async (t) => {
    const files = withStandIns(fixture(`projects/${template}`));
    const server = await serve(t, {}, { files });
    t.equal(JSON.parse((await send(server.url, 'proxyctl/manifest.json')).text).engine, engine);
    for (const [path, text] of Object.entries(files).filter(([path]) => path.startsWith('public/')))
      t.equal((await send(server.url, path.replace(/^public\/(index\.html)?/, ''))).text, text, path);
    t.has(readTree(server.dir), files, 'none of its files is changed');
  });
}

t.test('a build folder is built over, and only its own files go', async (t) => {
  const released = withStandIns(fixture('build'));
  const cwd = tempDir(t, {
    ...withStandIns(fixture('projects/minimal')),
    ...Object.fromEntries(Object.entries(released).map(([path, text]) => [`dist/${path}`, text])),
    'dist/CNAME': 'proxy.example',
  });
  t.match(await today.cli(['build', '--wisp', 'wss://a.example/', '--bare', 'https://a.example/'], { cwd }), {
    code: 0,
  });
  const built = readTree(join(cwd, 'dist'));
  t.equal(built.CNAME, 'proxy.example');
  t.notOk(existsSync(join(cwd, 'dist/retired.html')), 'a page that the project no longer has');
  t.strictSame(
    Object.keys(built).filter((path) => built[path] === 'stand-in'),
    [],
    'no old file is left',
  );
  t.equal(built['index.html'], readFileSync(join(cwd, 'public/index.html'), 'utf8'));
  const loadedByPages =
    /^(proxyctl-sw\.js|proxyctl\/(client\.js|manifest\.json)|(uv|scram|baremux|baremod|epoxy|libcurl)\/.*\.(m?js|wasm))$/;
  t.strictSame(
    Object.keys(released).filter((path) => loadedByPages.test(path) && !(path in built)),
    [],
  );
});

t.test('sessions in files', (t) =>
  checkSessions(t, 'sessions/files', ({ files }) => join(tempDir(t, files), '.proxyctl/sessions')),
);

t.test('the login cookie and the token', async (t) => {
  const { writtenAt, password, cookie, token } = fixture('login');
  const server = await serve(t, {}, { password });
  // Their expiry is signed, so the clock has to go back to them.
  const [now, started] = [Date.now, Date.now()];
  Date.now = () => writtenAt + now() - started;
  t.teardown(() => (Date.now = now));
  const status = async (path, headers) => (await send(server.url, path, { headers })).status;
  t.equal(await status('bare/'), 401);
  t.equal(await status('bare/', { cookie }), 200);
  t.equal(await status('bare/', { authorization: `Bearer ${token}` }), 200);
  t.equal(await status(`bare/?token=${token}`), 200);
});
