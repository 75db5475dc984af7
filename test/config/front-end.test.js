// The settings that stand in for a front end's own server, wherever proxyctl runs.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer, get as httpGet } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import Fastify from 'fastify';
import { attach, fastifyProxyctl } from 'proxyctl';
import t from 'tap';
import { build } from '../../dist/build/index.js';
import { loadConfig } from '../../dist/config/load.js';
import { openSocket } from '../helpers/relays.js';
import { listen, serve, tempDir } from '../helpers/server.js';

const SETTINGS = {
  routes: { '/b': 'apps.html', '/play.html': '/apps.html', '/go/*': 'public/go.html', '/café': 'go.html' },
  cleanUrls: true,
  redirects: { '/old': '/b' },
  notFound: 'lost.html',
  mounts: {
    '/games': ['games', 'more'],
    '/one.js': 'lib/a.cjs',
    '/bm/': 'proxyctl:baremux/',
    '/x/y/': ['proxyctl:epoxy', 'proxyctl:uv'],
    '/e/all.js': 'proxyctl:scram/scramjet.all.js',
  },
  wisp: { paths: ['/w/', '/b'] },
  bare: { paths: ['/ca/'] },
  policy: { allowPrivate: true },
  logLevel: 'disabled',
};
const FILES = {
  'proxyctl.config.json': JSON.stringify(SETTINGS),
  'public/index.html': 'home',
  'public/apps.html': '<!doctype html><head>apps',
  'public/go.html': 'go',
  'public/lost.html': 'lost',
  'public/ca/kept.txt': 'kept',
  'games/a/index.html': 'game',
  'games/.env': 'secret',
  'more/a/index.html': 'hidden by the first',
  'more/b.txt': 'more',
  'lib/a.cjs': 'script',
  'lib/b.txt': 'secret',
  'secret.txt': 'secret',
};

/** Sends the path as it is written, which fetch would tidy. */
function get(base, path, headers = {}) {
  const { hostname, port, pathname } = new URL(base);
  return new Promise((resolve, reject) => {
    httpGet({ hostname, port, path: pathname + path, headers, agent: false }, async (response) =>
      resolve({ status: response.statusCode, headers: response.headers, body: await text(response) }),
    ).on('error', reject);
  });
}

function project(t) {
  const dir = tempDir(t, FILES);
  symlinkSync('../secret.txt', join(dir, 'games/out.txt'));
  symlinkSync('.env', join(dir, 'games/env.txt'));
  return dir;
}

const hosts = {
  serve: async (t, dir, basePath) => (await serve(t, { basePath }, { dir })).url,
  async attach(t, dir, basePath) {
    const server = createServer((_request, response) => response.writeHead(404).end('host'));
    await attach(server, { dir, basePath });
    return `http://127.0.0.1:${await listen(t, server)}${basePath}`;
  },
  async plugin(t, dir, basePath) {
    const app = Fastify({ forceCloseConnections: true }).setNotFoundHandler((_request, reply) =>
      reply.code(404).send('host'),
    );
    t.teardown(() => app.close());
    await app.register(fastifyProxyctl, { dir, basePath });
    return (await app.listen({ port: 0, host: '127.0.0.1' })) + basePath;
  },
};

const echo = createServer((request, response) => response.end(`echo ${request.url}`));
const destination = `127.0.0.1:${await listen(t, echo)}`;
const BARE = { 'x-bare-url': `http://${destination}/hi`, 'x-bare-headers': `{"host":"${destination}"}` };

for (const [name, start] of Object.entries(hosts)) {
  for (const basePath of ['/', '/tools/web/']) {
    t.test(`${name} at ${basePath}`, async (t) => {
      const url = await start(t, project(t), basePath);
      const expected = {
        '': 'home',
        b: FILES['public/apps.html'],
        'play.html': FILES['public/apps.html'],
        'apps?q': FILES['public/apps.html'],
        'go/a/b': 'go',
        'caf%C3%A9': 'go',
        'games/a/': 'game',
        'games/b.txt': 'more',
        'one.js': 'script',
        'ca/kept.txt': 'kept',
        'bm/worker.js': (await get(url, 'baremux/worker.js')).body,
        'e/all.js': (await get(url, 'scram/scramjet.all.js')).body,
      };
      for (const [path, body] of Object.entries(expected)) {
        const response = await get(url, path);
        t.ok(response.status === 200 && response.body === body, `/${path}`);
      }
      t.match((await get(url, 'one.js')).headers['content-type'], 'text/javascript');
      t.match((await get(url, 'x/y/index.mjs')).body, "from '../../epoxy/index.mjs'");
      t.match((await get(url, 'x/y/sw.js')).body, "importScripts('../../proxyctl/");
      t.equal(
        (await get(url, 'one.js', { 'service-worker': 'script' })).headers['service-worker-allowed'],
        basePath,
      );
      t.equal((await get(url, 'old')).headers.location, `${basePath}b`);
      t.equal((await get(url, 'games/a')).headers.location, './a/');
      t.match(await get(url, 'nothing'), {
        status: 404,
        body: name !== 'serve' && basePath === '/' ? 'host' : 'lost',
      });
      t.equal((await get(url, 'go/a.js', { 'sec-fetch-dest': 'script' })).status, 404);

      const escapes = [
        '.env',
        '%2eenv',
        'out.txt',
        'env.txt',
        '../secret.txt',
        '..%2fsecret.txt',
        '..%5csecret.txt',
        '%2e%2e/secret.txt',
        'a/%00',
      ];
      for (const path of [
        ...escapes.map((rest) => `games/${rest}`),
        'one.js/../b.txt',
        'bm/../../secret.txt',
        '../secret',
      ]) {
        const { status, body } = await get(url, path);
        t.ok(status >= 400 && body !== 'secret', `${path} is refused`);
      }

      t.equal((await get(url, 'ca/v3/', BARE)).body, 'echo /hi');
      t.match((await get(url, 'ca/')).body, '"v3"');
      for (const path of ['w/', 'w', 'b', 'wisp/', 'ca/v3/'])
        await openSocket(t, url.replace('http', 'ws') + path);
    });
  }
}

t.test('the gate holds at every further path', async (t) => {
  const { url } = await serve(t, { basePath: '/in/' }, { dir: project(t), password: 'open sesame' });
  const login = { authorization: 'Bearer open sesame' };
  for (const path of ['b', 'apps', 'go/a', 'games/a/']) {
    const { headers } = await get(url, path, { accept: 'text/html' });
    t.equal(headers.location, `/in/proxyctl/login?next=${encodeURIComponent(`/in/${path}`)}`);
    t.equal((await get(url, path, { accept: 'text/html', ...login })).status, 200);
  }
  t.equal((await get(url, 'ca/v3/', BARE)).status, 401);
  t.equal((await get(url, 'ca/v3/', { ...BARE, ...login })).body, 'echo /hi');
  for (const path of ['w/', 'ca/v3/']) {
    const socket = url.replace('http', 'ws') + path;
    await t.rejects(openSocket(t, socket), { status: 401 });
    await t.rejects(openSocket(t, socket, { headers: login, origin: 'https://other.test' }), { status: 403 });
    await openSocket(t, socket, { headers: login });
  }
});

t.test('a build has a file for each', async (t) => {
  const dir = project(t);
  const { path, warnings } = await build(loadConfig({ dir, env: {} }), { wisp: 'wss://relay.test/wisp/' });
  const read = (file) => readFileSync(join(path, file), 'utf8');
  t.equal(read('b.html'), FILES['public/apps.html']);
  t.equal(read('play.html'), FILES['public/apps.html']);
  for (const file of ['b', 'apps'])
    t.equal(read(`${file}/index.html`), '<!doctype html><head><base href="../">apps');
  t.match(read('old/index.html'), 'url=../b"');
  t.same(['404.html', 'games/a/index.html', 'one.js'].map(read), ['lost', 'game', 'script']);
  t.equal(read('bm/worker.js'), read('baremux/worker.js'));
  for (const file of ['.env', 'out.txt', 'env.txt']) t.notOk(existsSync(join(path, 'games', file)));
  t.match(warnings, [/\/go\/\*/, /relay at \/w\//, /relay at \/b/, /relay at \/ca\//]);
});

t.test('a folder that is itself a front end is served, but for what is private', async (t) => {
  const secrets = {
    'package.json': '{"scripts": {"start": "node ./app.js"}}',
    'proxyctl.config.json': '{"sessions": {"store": "kept"}}',
    ...Object.fromEntries(
      ['app.js', '.env', 'a.pem', 'kept/1.json', 'node_modules/a/a.js'].map((path) => [path, '1']),
    ),
  };
  const dir = tempDir(t, { ...secrets, 'index.html': 'mine', '404.html': 'lost', 'page.js': 'page' });
  const { url } = await serve(t, {}, { dir });
  t.same([(await get(url, '')).body, (await get(url, 'page.js')).body], ['mine', 'page']);
  for (const path of Object.keys(secrets)) t.match(await get(url, path), { status: 404, body: 'lost' }, path);

  const again = () => build(loadConfig({ dir, env: {} }), { wisp: 'wss://relay.test/wisp/' });
  t.equal((await again()).fileCount, (await again()).fileCount, 'a build leaves the last one out');
  for (const path of Object.keys(secrets)) t.notOk(existsSync(join(dir, 'dist', path)));
  t.equal((await get(await hosts.attach(t, dir, '/'), 'page.js')).body, 'host', "a host's folder is not");
});

t.test('a setting that names nothing, or a hidden file, is refused at the start', async (t) => {
  const cases = [
    [{ routes: { '/a': 'none.html' } }, '"routes" names none.html, which is not in the front end'],
    [{ routes: { '/a': '../secret.txt' } }, 'must be a file of the front end'],
    [{ routes: { '/wisp/': 'go.html' } }, 'The server itself answers at /wisp/'],
    [{ notFound: '.env' }, 'must be a file of the front end'],
    [{ mounts: { '/a/': 'none' } }, 'there is no such file or folder'],
    [{ mounts: { '/a': 'games/.env' } }, 'does not start with a dot'],
    [{ mounts: { '/../a': 'games' } }, 'must be a path such as /apps'],
    [{ mounts: { '/a/': 'proxyctl:vu' } }, 'which proxyctl does not have'],
    [{ redirects: { '/a': '//other.test' } }, 'must be a path such as /apps, or an http(s) URL'],
    [{ redirects: { '/a': '/a/' } }, 'redirects to itself'],
    [{ publicDir: 'static' }, '"publicDir" names static, which is not a folder'],
  ];
  const dir = project(t);
  for (const [settings, message] of cases) {
    t.match(await serve(t, settings, { dir }).catch((error) => error), { message, exitCode: 2 });
  }
});
