import { symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import t from 'tap';
import { applyPatches } from '../../scripts/build/tools.js';
import { serve } from '../helpers/server.js';

/** Sends the path as it is written, which fetch would tidy. */
function ask({ port }, path, headers) {
  return new Promise((resolve, reject) => {
    get({ host: '127.0.0.1', port, path, headers }, async (response) => {
      resolve({ status: response.statusCode, headers: response.headers, body: await buffer(response) });
    }).on('error', reject);
  });
}

t.test('the stock paths, with their types, compressed', async (t) => {
  const server = await serve(t);
  const paths = `/ /uv/uv.bundle.js /uv/uv.client.js /uv/uv.handler.js /uv/uv.config.js /uv/uv.sw.js /uv/sw.js
    /scram/scramjet.all.js /scram/scramjet.sync.js /scram/scramjet.wasm.wasm /scramjet.all.js /scramjet.sync.js /scramjet.wasm.wasm
    /baremux/index.js /baremux/index.mjs /baremux/worker.js /epoxy/index.mjs /libcurl/index.mjs /baremod/index.mjs
    /proxyctl/client.js /proxyctl/manifest.json`.split(/\s+/);
  for (const path of paths) {
    const [plain, br, gzip] = await Promise.all(
      ['identity', 'gzip, br', 'gzip'].map((offer) => ask(server, path, { 'accept-encoding': offer })),
    );
    const type =
      { '/': 'text/html', wasm: 'application/wasm', json: 'application/json' }[path.split('.').pop()] ??
      '/javascript';
    t.match(
      br,
      {
        status: 200,
        headers: {
          'content-type': type,
          'content-encoding': 'br',
          'cache-control': 'no-cache',
          vary: /accept-encoding/i,
        },
      },
      path,
    );
    t.ok(
      brotliDecompressSync(br.body).equals(plain.body) && gunzipSync(gzip.body).equals(plain.body),
      'the same in each encoding',
    );
    t.equal((await ask(server, path, { 'if-none-match': br.headers.etag })).status, 304);
  }
  t.match(
    String((await ask(server, '/proxyctl/licences.txt')).body),
    /scramjet 1\.1\.0[^]*libcurl\.js 0\.7\.4/,
  );
  t.match(String(gunzipSync((await ask(server, '/proxyctl/source.tar.gz')).body)), 'proxyctl/src/cli.ts');
});

t.test('a missing asset is a 404, never a page', async (t) => {
  const server = await serve(t);
  for (const path of [
    '/uv/missing.js',
    '/scram/x.wasm',
    '/nowhere',
    '/uv/',
    '/scramjet/',
    '/uv/uv.bundle.js.br',
  ]) {
    const { status, headers } = await ask(server, path, { accept: 'text/html' });
    t.same([status, /html/.test(headers['content-type'])], [404, false], path);
  }
  t.equal((await ask(server, '/scramjet/x', { 'sec-fetch-dest': 'script' })).status, 404);
});

t.test("a project's public/", async (t) => {
  const files = {
    'secret.txt': 'secret',
    'public-drafts/plan.txt': 'secret',
    'public/.env': 'secret',
    'public/.git/config': 'secret',
    'public/index.html': 'one',
    'public/uv/uv.config.js': 'mine',
    'public/a b/index.html': 'folder',
    'public/50% ü#.png': 'picture',
  };
  const server = await serve(t, {}, { files });
  symlinkSync(join(server.dir, 'secret.txt'), join(server.dir, 'public/link.txt'));
  symlinkSync('../public-drafts', join(server.dir, 'public/drafts'));
  symlinkSync('.env', join(server.dir, 'public/env.txt'));
  for (const path of '/.env /%2eenv /.git/config /../secret.txt /%2e%2e/secret.txt /..%2fsecret.txt /..%5csecret.txt //../secret.txt /link.txt /drafts/plan.txt /env.txt /%00 /%'.split(
    ' ',
  )) {
    const { status, body } = await ask(server, path);
    t.ok(status >= 400 && status < 500 && String(body) !== 'secret', `${path}: ${status}`);
  }
  t.equal(String((await ask(server, '/uv/uv.config.js')).body), 'mine', 'a file in public/ wins');
  t.equal(String((await ask(server, `/${encodeURIComponent('50% ü#.png')}`)).body), 'picture');
  t.equal((await ask(server, '/a%20b')).headers.location, './a%20b/');

  const index = join(server.dir, 'public/index.html');
  utimesSync(index, 1, 1);
  const { etag } = (await ask(server, '/')).headers;
  writeFileSync(index, 'two');
  utimesSync(index, 1, 1);
  t.equal(
    String((await ask(server, '/', { 'if-none-match': etag })).body),
    'two',
    'a new file of the same time and size is not taken for the old',
  );
});

t.test('the manifest follows the settings, and holds no secret', async (t) => {
  const read = async (server) => String((await ask(server, '/proxyctl/manifest.json')).body);
  const [plain, changed] = [
    await serve(t),
    await serve(t, { ultraviolet: { codec: 'base64' }, bare: { enabled: false } }, { password: 'hunter2' }),
  ];
  t.match(JSON.parse(await read(plain)), {
    engine: 'scramjet',
    transports: ['libcurl', 'epoxy', 'bare'],
    paths: { wisp: '/wisp/', bare: '/bare/' },
  });
  t.match(JSON.parse(await read(changed)), { needsPassword: true, paths: { bare: null } });
  t.not(JSON.parse(await read(changed)).revision, JSON.parse(await read(plain)).revision);
  t.notMatch(await read(changed), new RegExp(`hunter2|${changed.dir}`));
});

t.test("a project's code that cannot work is refused at start", async (t) => {
  const start = (settings, source) =>
    serve(t, { scramjet: settings }, { files: source && { 'own.js': source } });
  const codec = (encode, decode) =>
    start({ codec: 'own.js' }, `export const encode = ${encode}, decode = ${decode};`);
  await t.rejects(codec('(url) => url', '(text) => text'), {
    exitCode: 2,
    message: /does not round-trip.*cut short/,
  });
  await t.rejects(
    codec('encodeURIComponent', '(text) => text'),
    /https:\/\/example.com\/ comes back as https%3A/,
  );
  await t.rejects(codec('() => { throw new Error("no") }', 'atob'), /the error "no"/);
  await t.rejects(start({ hooks: ['own.js'] }, '\nexport default ('), {
    exitCode: 2,
    message: /^own.js:2: /,
  });
  await t.rejects(
    start({ serviceWorker: 'gone.js' }),
    /"scramjet.serviceWorker" names gone.js, which cannot be read/,
  );
});

t.test('a patch that no longer applies fails the build', async (t) => {
  const patch = { why: 'a reason', find: 'old', replace: '$& new' };
  t.equal(applyPatches('x.js', 'the old code', [patch]), 'the $& new code');
  t.throws(() => applyPatches('x.js', 'other code', [patch]), /x.js matches 0 places.*a reason/);
  t.throws(() => applyPatches('x.js', 'old old', [patch]), /matches 2 places/);
});
