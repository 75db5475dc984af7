import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { adopt } from '../../dist/scaffold/adopt/index.js';
import { tempDir } from '../helpers/server.js';

const take = (t, files, classic = false) => adopt(tempDir(t, files), '/nowhere', { classic });
const scripts = (html) => [...String(html).matchAll(/<script[^>]* src="([^"]*)"/g)].map((match) => match[1]);
const USES_UV = 'frame.src = __uv$config.prefix';
const UV = ['./uv/uv.bundle.js', './uv/uv.config.js', './baremux/index.js'];

t.test('a front end gets what it lacks, before its own scripts', async (t) => {
  const { files, engine } = await take(t, {
    'index.html': '<script src="/app.js"></script>',
    'app.js': USES_UV,
  });
  t.equal(engine, 'ultraviolet');
  t.same(scripts(files.get('index.html')), [
    ...UV,
    './register-ultraviolet.js',
    './set-transport.js',
    '/app.js',
  ]);
});

t.test('taking it in again changes nothing', async (t) => {
  for (const page of [
    `<script>${USES_UV}</script>`,
    '<script>$scramjetLoadController()</script>',
    '<h1>Hi</h1>',
  ]) {
    const once = Object.fromEntries((await take(t, { 'index.html': page })).files);
    const twice = await take(t, once);
    t.same(Object.keys(once).sort(), [...twice.files.keys()].sort());
    t.equal(String(twice.files.get('index.html')), String(once['index.html']));
    t.same(twice.notes, []);
  }
});

t.test('the config follows a bundle that is there, and a tag in a comment counts for nothing', async (t) => {
  const page = `<script src="a.js"></script><script src="uv/uv.bundle.js"></script><!-- <script src="baremux/index.js"></script> -->`;
  const { files } = await take(t, {
    'index.html': page,
    'a.js': 'serviceWorker.register(); c.setTransport()',
  });
  t.same(scripts(files.get('index.html')).slice(0, 4), [UV[2], 'a.js', 'uv/uv.bundle.js', UV[1]]);
});

t.test('other pages change only if they use the globals, with paths from where they lie', async (t) => {
  const { files } = await take(t, {
    'index.html': '',
    'about.html': '<p>About',
    'go/now.html': '<script src="now.js"></script>',
    'go/now.js': USES_UV,
    'set-transport.js': '// mine',
  });
  t.equal(String(files.get('about.html')), '<p>About');
  t.match(scripts(files.get('go/now.html')), ['../uv/uv.bundle.js', '../uv/uv.config.js']);
  t.equal(String(files.get('set-transport.js')), '// mine');
  t.ok(scripts(files.get('go/now.html')).includes('../set-transport-2.js'));
});

t.test('every other byte stays, in any encoding', async (t) => {
  const page = (tag) => `<!doctype html>\r\n<head><title>Café</title>${tag}</head><body>é`;
  const encodings = {
    latin1: (text) => Buffer.from(text, 'latin1'),
    'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
    'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  };
  for (const [name, encode] of Object.entries(encodings)) {
    const { files } = await take(t, { 'index.html': encode(page('')) });
    t.same(
      files.get('index.html'),
      encode(page('<script type="module" src="./proxy-frame.js"></script>\r\n')),
      name,
    );
  }
});

t.test('a page with no proxy code gets the classic globals on request', async (t) => {
  t.match(scripts((await take(t, { 'index.html': '<p>Hi' }, true)).files.get('index.html')), UV);
});

t.test("only what is for visitors is taken from a project's folder", async (t) => {
  const dir = tempDir(t, {
    'server.js': 'secret',
    'public/index.html': '',
    'public/.env': 'secret',
    'public/site.key': 'secret',
    'public/node_modules/a.js': '',
    'public/img/a.png': 'picture',
    'public/uv/uv.bundle.js': 'self.__uv$config',
    'public/new/old.txt': '',
  });
  symlinkSync('../server.js', join(dir, 'public/out'));
  symlinkSync('.env', join(dir, 'public/env'));
  symlinkSync('.', join(dir, 'public/img/loop'));
  symlinkSync('img/a.png', join(dir, 'public/b.png'));
  const { files, notes } = await adopt(dir, join(dir, 'public/new'));
  t.same([...files.keys()].sort(), ['b.png', 'img/a.png', 'index.html', 'proxy-frame.js', 'uv/uv.bundle.js']);
  t.match(notes, [/Left out.*\.env/, /uv\/uv\.bundle\.js will be served in place/]);
});
