// Each shape of project is moved in, and then asked over HTTP for what its old server would have sent.
import { existsSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import t from 'tap';
import { missingPaths } from '../../dist/scaffold/adopt/advice.js';
import { adopt } from '../../dist/scaffold/adopt/index.js';
import { serve, tempDir } from '../helpers/server.js';
import { create, read } from './tools.js';

const take = (t, files, options) => adopt(tempDir(t, files), '/nowhere', options);
const manifest = (dependencies = {}, start = 'node server.js') =>
  JSON.stringify({ scripts: { start }, dependencies });
const EXPRESS = `import express from 'express'; import path from 'node:path'; import fs from 'fs'; const app = express();`;
const project = (code, files = {}) => ({
  'package.json': manifest(),
  'server.js': EXPRESS + code,
  'public/index.html': 'home',
  ...files,
});

/** Serves what was planned. Gives a function from a path to `status body`, or `status location`. */
async function served(t, { files, settings }) {
  const dir = tempDir(
    t,
    Object.fromEntries([...files].map(([path, content]) => [`public/${path}`, content])),
  );
  const { url } = await serve(t, settings, { dir });
  return async (path) => {
    const response = await fetch(new URL(path, url), { redirect: 'manual' });
    const body = (await response.text()).replace(/<script.*?<\/script>\s*/g, '');
    return `${response.status} ${response.headers.get('location') ?? body}`;
  };
}

t.test('Express: a table of routes, renamed packages, relays elsewhere', async (t) => {
  const adopted = await take(t, {
    'package.json': manifest({ '@mercuryworkshop/bare-mux': '^2.1.0' }),
    'pages.js': `export default [{ url: '/g', page: 'games' }, { url: '/old.html', page: 'games' }];`,
    'server.js': `${EXPRESS}
      import pages from './pages.js';
      import mux from '@mercuryworkshop/bare-mux/node';
      import { createBareServer } from '@tomphttp/bare-server-node';
      import { server as wisp } from '@mercuryworkshop/wisp-js/server';
      const site = path.join(process.cwd(), 'site');
      const bare = createBareServer('/relay/');
      app.use(express.static(site)).use('/pictures', express.static('art'));
      app.use('/m', express.static(mux.baremuxPath));
      app.use('/t/', express.static(path.resolve('node_modules', '@mercuryworkshop/epoxy-transport/dist')));
      for (const { url, page } of pages) app.get(url, (req, res) => res.sendFile(\`\${site}/\${page}.html\`));
      app.get('/play/:id', (req, res) => res.sendFile('play.html', { root: 'views' }));
      app.get('/chat', (req, res) => res.redirect(301, 'https://chat.example/'));
      app.get('/flags.js', (req, res) => res.type('js').send('flags = ' + 1));
      app.use((req, res) => res.status(404).sendFile(path.join(site, 'lost.html')));
      app.listen(80).on('upgrade', (req, socket) => req.url.startsWith('/live/') && wisp.routeRequest(req, socket));`,
    'site/index.html': 'home',
    'site/games.html': 'games',
    'site/view/index.html': 'view',
    'site/lost.html': 'lost',
    'art/cat.svg': 'cat',
    'views/play.html': 'play',
  });
  t.match(adopted.settings, { wisp: { paths: ['/live/'] }, bare: { paths: ['/relay/'] } });
  t.same(adopted.packages, {});
  const get = await served(t, adopted);
  const expected = {
    '/g': '200 games',
    '/old.html': '200 games',
    '/play/7': '200 play',
    '/pictures/cat.svg': '200 cat',
    '/chat': '302 https://chat.example/',
    '/chat?private': '302 https://chat.example/',
    '/view?url=a%20b': '302 ./view/?url=a%20b',
    '/flags.js': '200 flags = 1',
    '/pages.js': '404 lost',
    '/m/worker.js': await get('/baremux/worker.js'),
    '/t/index.mjs': await get('/epoxy/index.mjs'),
  };
  for (const [path, response] of Object.entries(expected)) t.equal(await get(path), response, path);
});

t.test('other ways to write a server give the same site', async (t) => {
  const servers = {
    'Fastify, in TypeScript': {
      'package.json': manifest({}, 'tsx src/main.ts'),
      'src/main.ts': `import Fastify from 'fastify'; import files from '@fastify/static'; import { fileURLToPath } from 'url';
        const root: string = fileURLToPath(new URL('../web/', import.meta.url));
        const app = Fastify();
        await app.register(files, { root });
        app.register(async (inner) => inner.get('/apps', (_, reply) => reply.sendFile('list.html')), { prefix: '/my' });`,
    },
    'CommonJS, with a router in another file': {
      'package.json': '{ "main": "app.js" }',
      'app.js': `const express = require('express'), app = express();
        app.use(express.static(__dirname + '/web')); app.use('/my', require('./lib/routes'));`,
      'lib/routes.js': `const router = (module.exports = require('express').Router());
        Object.entries(require('./map.json')).forEach(([url, file]) =>
          router.get(url, (q, r) => r.sendFile(require('path').join(__dirname, '..', 'web', file))));`,
      'lib/map.json': '{ "/apps": "list.html" }',
    },
    'node:http alone': {
      'server.js': `const fs = require('fs');
        require('http').createServer((req, res) => {
          let file = new URL(req.url, 'http://' + req.headers.host).pathname;
          switch (file) { case '/': file = '/index.html'; break; case '/my/apps': file = '/list.html'; }
          fs.readFile('./web' + file, (error, data) => { if (error) { res.writeHead(404); return res.end(); } res.end(data); });
        });`,
    },
    'node-static, which is not modelled': {
      'package.json': manifest(),
      'server.js': `const files = new (require('node-static').Server)('web'); require('http').createServer((q, r) => files.serve(q, r));`,
      'web/_redirects': '/my/apps /list.html 200',
    },
    'a static host': {
      'package.json': manifest({}, 'serve web'),
      'vercel.json': '{ "rewrites": [{ "source": "/my/apps", "destination": "/web/list.html" }] }',
    },
  };
  for (const [name, files] of Object.entries(servers)) {
    const adopted = await take(t, {
      ...files,
      'web/index.html': 'home',
      'web/list.html': 'list',
      'web/a/b.css': '',
    });
    t.same(adopted.settings, { routes: { '/my/apps': 'list.html' } }, name);
    t.ok(adopted.files.has('index.html') && adopted.files.has('a/b.css'), name);
  }
});

t.test('a parameter, a fallback page and isolation headers', async (t) => {
  const code = `app.use((req, res, next) => { res.set({ 'Cross-Origin-Embedder-Policy': 'require-corp' }); next(); });
    app.use(express.static('public'));
    app.get('/p/:name', (req, res, next) => {
      const file = path.join(import.meta.dirname, 'pages', req.params.name + '.html');
      fs.existsSync(file) ? res.sendFile(file) : next();
    });
    app.get('*', (req, res) => res.sendFile(path.resolve('public/index.html')));`;
  const files = { 'public/index.html': '<a href="/p/faq"></a><a href="/any"></a>', 'pages/faq.html': 'faq' };
  const { settings, missing } = await take(t, project(code, files));
  t.same(settings, { routes: { '/*': 'index.html', '/p/faq': 'faq.html' }, crossOriginIsolated: true });
  t.same(missing, []);
});

t.test('with no server, the front end alone tells its routes, packages and relays', async (t) => {
  const adopted = await take(t, {
    'index.html': `<script src="/x/index.js"></script><script src="/e/uv.bundle.js"></script><script src="js/c.js"></script>
      <script src="js/app.js"></script><button onclick="location.href = '/apps'"></button>`,
    'apps.html': 'apps',
    'js/c.js': `self.__uv$config = { prefix: '/go/', bare: '/b/', bundle: '/e/uv.bundle.js', handler: '/h.js?v=2' };`,
    'js/app.js': `const worker = '/x/worker.js', scheme = location.protocol === 'https:' ? 'wss' : 'ws';
      navigator.serviceWorker.register('/e/sw.js');
      new BareMux.BareMuxConnection(worker).setTransport('/y/index.mjs', [{ wisp: \`\${scheme}://\${location.host}/w/\` }]);
      const bareUrl = location.protocol + '//' + location.host + '/bare/';
      frame.src = '/go/abc';`,
  });
  t.same(adopted.settings, {
    routes: { '/go/*': 'await-worker.html' },
    cleanUrls: true,
    mounts: {
      '/e/': 'proxyctl:uv/',
      '/h.js': 'proxyctl:uv/uv.handler.js',
      '/x/': 'proxyctl:baremux/',
      '/y/': 'proxyctl:epoxy/',
    },
    wisp: { paths: ['/w/'] },
    bare: { paths: ['/b/'] },
  });
  t.same(adopted.missing, []);
  t.notMatch(adopted.notes.join(), 'now loads', 'scripts under other names are not loaded twice');
  t.equal(await (await served(t, adopted))('/apps'), '200 apps');
});

t.test('a package that ours cannot stand in for becomes a dependency, or a copy', async (t) => {
  const code = `import { uvPath } from '@titaniumnetwork-dev/ultraviolet';
    app.use(express.static('public')).use('/uv', express.static(uvPath)).use('/k', express.static('node_modules/kit/lib'));`;
  const { settings, packages, files } = await take(
    t,
    project(code, {
      'package.json': manifest({ '@titaniumnetwork-dev/ultraviolet': '^2.0.0', kit: 'github:example/kit' }),
      'package-lock.json':
        '{ "packages": { "node_modules/@titaniumnetwork-dev/ultraviolet": { "version": "2.0.1" } } }',
      'node_modules/kit/lib/kit.js': 'kit',
    }),
  );
  t.same(packages, { '@titaniumnetwork-dev/ultraviolet': '2.0.1' });
  t.same(settings.mounts, { '/uv/': 'node_modules/@titaniumnetwork-dev/ultraviolet/dist/' });
  t.equal(String(files.get('k/kit.js')), 'kit');
});

t.test('ours stands in for Ultraviolet 3 only beside bare-mux 2, and can step back', async (t) => {
  const UV = '@titaniumnetwork-dev/ultraviolet';
  const code = `import { uvPath } from '${UV}'; app.use(express.static('public')).use('/u', express.static(uvPath));`;
  const beside = (mux) =>
    take(t, project(code, { 'package.json': manifest({ [UV]: '3.1.2', '@mercuryworkshop/bare-mux': mux }) }));
  const own = { '/u/': `node_modules/${UV}/dist/` };
  t.same((await beside('1.1.1')).settings.mounts, own);
  const adopted = await beside('2.0.0');
  t.same(adopted.settings.mounts, { '/u/': 'proxyctl:uv/' });
  t.match(adopted.withOwnPackages(), { settings: { mounts: own }, packages: { [UV]: '3.1.2' } });
});

t.test('Scramjet 2 gets its own packages, and the scripts that proxy-bootstrap generates', async (t) => {
  const code = `import { bootstrap } from '@mercuryworkshop/proxy-bootstrap';
    await bootstrap({ transport: 'epoxy', swPath: '/worker.js' }); app.use(express.static('public'));`;
  const page = '<script src="/bootstrap-init.js"></script>';
  const cwd = tempDir(t, project(code, { 'public/index.html': page }));
  t.equal((await create(cwd, 'made', '--from', 'public')).code, 0);
  t.equal(read(cwd, 'made/public/index.html'), page);
  t.match(
    read(cwd, 'made/public/bootstrap-init.js'),
    /"\/clients\/epoxy-client.js"[^]*register\("\/worker.js"\)/,
  );
  t.match(read(cwd, 'made/public/worker.js'), 'importScripts("/controller/controller.sw.js")');
  t.match(
    read(cwd, 'made/proxyctl.config.json'),
    '"/scram/scramjet.wasm": "node_modules/@mercuryworkshop/scramjet/dist/',
  );
  t.match(JSON.parse(read(cwd, 'made/package.json')).dependencies, { '@mercuryworkshop/scramjet': /^2\./ });
  t.equal(read(cwd, 'made/.npmrc'), 'ignore-scripts=true\n');
});

t.test('nothing is run, and nothing that was private becomes public', async (t) => {
  const code = `fs.writeFileSync(path.join(import.meta.dirname, 'ran'), '');
    const admin = (req, res, next) => (req.headers.key === 'k' ? next() : res.sendStatus(403));
    app.use(express.static('public')).use('/up', express.static('..')).use('/link', express.static('link'));
    app.use('/staff', admin, express.static('staff'));
    app.use('/files', admin); app.use('/files', express.static('staff'));
    app.get('/a', admin, (req, res) => res.sendFile(path.resolve('staff/a.html')));
    app.get('/b', (req, res) => { if (!req.user) return res.sendStatus(403); res.sendFile(path.resolve('staff/a.html')); });
    app.get('/env.txt', (req, res) => res.sendFile(path.resolve('.env')));
    app.get('/key.js', admin, (req, res) => res.send('secret'));
    ''.constructor.constructor('process.exit(9)')();
    const again = () => again() + again(); let text = 'x'; again(); for (let i = 0; i < 1; ) text += text;`;
  const files = project(code, { 'staff/a.html': 'secret', '.env': 'secret' });
  const dir = join(
    tempDir(t, {
      ...Object.fromEntries(Object.entries(files).map(([path, text]) => [`old/${path}`, text])),
      'other/x.txt': 'secret',
    }),
    'old',
  );
  symlinkSync(join(dirname(dir), 'other'), join(dir, 'link'));
  const adopted = await adopt(dir, '/nowhere');
  t.notOk(existsSync(join(dir, 'ran')));
  t.same([...adopted.files.keys()], ['index.html', 'proxy-frame.js']);
  t.match(adopted.notes.join('\n'), /staff\/ is left out[^]*staff\/a.html is left out/);

  const flat = await take(t, {
    ...project(`import './keys.js'; app.use(express.static('.'));`),
    'keys.js': '',
    'index.html': '',
  });
  t.same(
    [...flat.files.keys()],
    ['index.html', 'public/index.html', 'proxy-frame.js'],
    'the server stays behind',
  );
});

t.test('each path that will be 404 comes with what to do, and --old-url fetches what it can', async (t) => {
  const code = `app.use(express.static('public'));
    app.get(['/made.js', '/api/news', '/hidden'], (req, res) => unknown(res));`;
  const pictures = [1, 2, 3, 4, 5].map((n) => `<img src="/art/${n}.png">`).join('');
  const page = `<script src="/made.js"></script><a href="/hidden"></a><script>fetch('/api/news')</script>${pictures}`;
  const files = project(code, { 'public/index.html': page, 'public/h.html': 'hidden' });
  const [[, lines]] = missingPaths((await take(t, files)).missing);
  t.match(lines, [
    /^\/made.js +\(index.html/,
    /server.js had code for it/,
    /^\/hidden/,
    /"routes"/,
    /^\/art\/… +5 paths/,
    /"mounts"/,
    /^\/api\/news/,
    /server code/,
  ]);

  const responses = {
    '/': page,
    '/made.js': `import('/next.js')`,
    '/next.js': 'next',
    '/hidden': 'hidden',
    '/api/news': '[]',
  };
  const old = createServer(({ url }, response) =>
    response.writeHead(responses[url] ? 200 : 404).end(responses[url]),
  );
  await new Promise((resolve) => old.listen(0, '127.0.0.1', resolve));
  const oldUrl = `127.0.0.1:${old.address().port}`;
  const adopted = await take(t, files, { oldUrl });
  t.equal(String(adopted.files.get('next.js')), 'next');
  t.same(adopted.settings, { routes: { '/hidden': 'h.html' } });
  t.same(
    adopted.missing.map(({ path }) => path).filter((path) => !path.startsWith('/art/')),
    ['/api/news'],
  );

  await new Promise((resolve) => old.close(resolve).closeAllConnections());
  await t.rejects(take(t, files, { oldUrl }), { message: /cannot reach 127.0.0.1/ });
});

t.test('routes that no setting can stand in for are named', async (t) => {
  const code = `app.use(express.static('public'));
    app.get('/cdn/*', async (req, res) => res.send(await download(req.path)));
    app.get('/gone', (req, res) => res.sendFile(path.resolve('public/gone.html')));
    app.post('/api/chat', (req, res) => respond(res));
    app.get('/home', (req, res) => res.sendFile(path.resolve('public/index.html')));`;
  t.match((await take(t, project(code))).notes.join('\n'), 'code for /cdn/*, /api/chat, which will be 404');
});

t.test('a folder under a computed prefix is placed by what asks for its files', async (t) => {
  const adopted = await take(t, {
    'package.json': manifest(),
    'server.js': `const app = require('fastify')();
      for (const name of ['pages', 'a', 'b'])
        app.register(require('@fastify/static'), { root: __dirname + '/out/' + name, prefix: prefixOf(name) });`,
    'out/pages/index.html': '<script src="/b/x.js"></script><img src="/art/cat.svg">',
    'out/a/x.js': 'a',
    'out/a/cat.svg': 'cat',
    'out/b/x.js': 'b',
  });
  const get = await served(t, adopted);
  t.same(await Promise.all(['/b/x.js', '/art/cat.svg', '/art/x.js'].map(get)), ['200 b', '200 cat', '200 a']);
});

t.test("a page on Rammerhead's API gets the session engine, and no script of ours", async (t) => {
  const adopted = await take(t, {
    'index.html': `<script>fetch('/needpassword'); get('/newsession')</script>`,
  });
  t.match(adopted, { engine: 'session', settings: { sessions: { enabled: true } } });
  t.same([[...adopted.files.keys()], adopted.missing], [['index.html'], []]);
});

t.test("a bundler's input is refused until it is built", async (t) => {
  const files = {
    'package.json': '{ "scripts": { "build": "vite build" } }',
    'index.html': '<script src="/src/main.tsx"></script>',
  };
  await t.rejects(take(t, files), { fix: /Build it first/ });
  const templates = project(`app.use(express.static('dist'));`, { 'package.json': files['package.json'] });
  await t.rejects(
    take(t, templates),
    { fix: /Build it first/ },
    'so are the sources of what a server serves',
  );
  t.match(String((await take(t, { ...files, 'dist/index.html': 'built' })).files.get('index.html')), 'built');
});
