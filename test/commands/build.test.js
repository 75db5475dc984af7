import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { build } from '../../dist/build/index.js';
import { chooseRelays, insecureRelays } from '../../dist/build/relays.js';
import { loadConfig } from '../../dist/config/load.js';
import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/server.js';

const wisp = 'wss://relay.example/wisp/';
const buildIn = (dir, options) => build(loadConfig({ dir, env: {} }), { wisp, ...options });

t.test("a relay's URL is corrected where it can be, and refused where not", async (t) => {
  const choose = (given, transport = 'auto') => chooseRelays({ transport }, given);
  t.same(choose({ wisp: 'https://relay.example/wisp', bare: 'WS://relay.example:81/b' }), {
    wisp,
    bare: 'http://relay.example:81/b/',
  });
  t.throws(() => choose({}), /needs a relay/);
  for (const wisp of ['', '/wisp/', 'relay.example:80', 'ftp://a/'])
    t.throws(() => choose({ wisp }), /not a whole URL/);
  for (const bare of ['https://me:pw@a/', 'https://a/?token=x'])
    t.throws(() => choose({ bare }), /holds a secret/);
  t.throws(() => choose({ wisp }, 'bare'), /needs --bare/);
  t.throws(() => choose({ bare: 'https://a/' }, 'epoxy'), /needs --wisp/);
  t.same(insecureRelays({ wisp: 'ws://a.example/', bare: 'http://127.0.0.1:1/' }), ['ws://a.example/']);
});

t.test('the command writes what the server would serve, and no secret', async (t) => {
  const dir = tempDir(t, {
    'proxyctl.config.json': '{ "basePath": "/tools/web/", "engine": "session" }',
    'public/index.html': 'mine',
    'public/a b/é.txt': 'nested',
    'public/uv/uv.bundle.js': 'my own copy',
    'public/.env': 'secret',
    'private/key.txt': 'secret',
  });
  symlinkSync('../private', join(dir, 'public/out'));
  symlinkSync('.', join(dir, 'public/loop'));
  const result = await cli(['build', '--wisp', wisp], { cwd: dir, env: { PROXYCTL_PASSWORD: 'sesame' } });
  t.match(result, {
    code: 0,
    stdout: /Wrote \d+ files to dist\n.*allowedOrigins/s,
    stderr: /session engine needs a server/,
  });

  const read = (path) => readFileSync(join(dir, 'dist', path), 'utf8');
  t.same(['index.html', 'a b/é.txt', 'uv/uv.bundle.js'].map(read), ['mine', 'nested', 'my own copy']);
  for (const path of ['.env', 'out', 'loop', 'uv/uv.bundle.js.br'])
    t.notOk(existsSync(join(dir, 'dist', path)), path);
  t.has(JSON.parse(read('proxyctl/manifest.json')), { engine: 'scramjet', paths: { wisp, bare: null } });
  t.notMatch(read('proxyctl-sw.js'), /sesame|tools\/web/);
  t.match(await cli(['build'], { cwd: dir }), {
    code: 2,
    stderr: /^✖ A static site needs a relay.*--wisp.*\n$/,
  });
});

t.test('a build replaces and removes only what a build wrote', async (t) => {
  const dir = tempDir(t, { 'public/index.html': 'one', 'public/old/page.html': '', 'dist/CNAME': 'kept' });
  const at = (path) => join(dir, path);
  await buildIn(dir);
  rmSync(at('public/old'), { recursive: true });
  writeFileSync(at('public/index.html'), 'two');
  await buildIn(dir);
  t.same(
    ['dist/index.html', 'dist/CNAME'].map((path) => readFileSync(at(path), 'utf8')),
    ['two', 'kept'],
  );
  t.notOk(existsSync(at('dist/old')));

  const taken = tempDir(t, { 'index.html': 'precious' });
  await t.rejects(buildIn(dir, { out: taken }), /index\.html is in the way/);
  t.same(readdirSync(taken), ['index.html'], 'and nothing is written');
  await t.rejects(buildIn(dir, { out: at('public/site') }), /part of the front end/);
  await t.rejects(buildIn(dir, { out: at('dist/CNAME') }), { name: 'UserError', message: /Cannot write/ });

  const record = JSON.parse(readFileSync(at('dist/.proxyctl-build.json'), 'utf8'));
  writeFileSync(at('notes.txt'), 'mine');
  record.files.push('../notes.txt');
  writeFileSync(at('dist/.proxyctl-build.json'), JSON.stringify(record));
  await buildIn(dir);
  t.ok(existsSync(at('notes.txt')), 'a record that names a file outside the folder does not remove it');

  writeFileSync(at('dist/.proxyctl-build.json'), '{ "version": 1, "files": ["../public/index.html"] }');
  await t.rejects(buildIn(dir), /in the way/);
  writeFileSync(at('dist/.proxyctl-build.json'), '{ "version": 2 }');
  await t.rejects(buildIn(dir), /later proxyctl/);
});

t.test('--single-file', async (t) => {
  const cwd = tempDir(t);
  const result = await cli(['build', '--single-file', '--wisp', wisp, '--out', 'one.html'], { cwd });
  t.match(result, { code: 0, stdout: /Wrote one\.html.*"allowedOrigins": \["null"\].*PROXYCTL_PASSWORD/s });
  t.ok(readFileSync(join(cwd, 'one.html'), 'utf8').includes(wisp));
  t.equal((await buildIn(cwd, { singleFile: true })).path, join(cwd, 'dist/proxy.html'));
});
