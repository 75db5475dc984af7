import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { closeContext } from '../../dist/driver/closing.js';
import { examine, tierOf } from '../../dist/inspect/rewrite/examine.js';
import { findServer } from '../../dist/inspect/remote.js';
import { readFile, typeOf } from '../../dist/inspect/rewrite/source.js';
import { Workbench } from '../../dist/inspect/rewrite/workbench.js';
import { launch } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';
import { site } from '../helpers/site.js';
import { stockSite } from '../helpers/stock.js';

t.setTimeout(600_000);
const PAGE = `<!doctype html>
<html><head><title>é</title></head><body>
<img src="/a.png">
<a href="https://example.org/next" ping="https://tracker.example/ping">next</a>
<script>location.href = "https://example.org/later";</script>
</body></html>
`;
const cwd = tempDir(t, {
  'page.html': PAGE,
  'style.css': 'a { background: url(img/a.png) }\n',
  'app.js': 'import "./dep.js";\nconsole.log(location.href);\n',
  'broken.js': 'location = = 1;\n',
  'object.html': '<object data="a.svg"></object>',
  'notes.txt': 'words',
});
const inspect = (...args) => cli(['inspect', 'rewrite', ...args], { cwd });
const json = async (...args) => JSON.parse((await inspect(...args, '--json')).stdout);

const browser = await launch(t);
const ours = (await serve(t)).url;

/** The command's work, in a browser that the tests share. */
async function rewrite(file, engine, server = ours) {
  const input = readFile(join(cwd, file));
  const report = await examine(browser, await findServer(server, {}), input, { engine, type: typeOf(input) });
  await Promise.all(browser.contexts().map(closeContext));
  return report;
}

for (const [engine, image, script, style] of [
  ['scramjet', '/scramjet/https%3A%2F%2Fexample.com%2Fa.png', '$scramjet$wrap(location', '%2Fimg%2Fa.png'],
  ['ultraviolet', '/uv/service/hvtrs8%2F-ezaopne%2Ccmm-a%2Cplg', '__uv.$get(location)', '/uv/service/'],
  ['sandbox', 'pc-src="/a.png"', '__pc', 'blob:https://example.com/img/a.png'],
  ['session', '0000/https://example.com/a.png', '.value(location)', '0000/https://example.com/img/a.png'],
]) {
  t.test(engine, async (t) => {
    const page = await rewrite('page.html', engine);
    t.match(page, {
      errors: { length: 0 },
      engine,
      type: 'html',
      tier: tierOf(page.ms),
      output: image,
      diff: '\n-<img src="/a.png">',
    });
    t.notOk(page.unrewritten.some(({ url }) => url === '/a.png'));
    t.match(page.unrewritten.at(-1), { url: 'https://example.org/later', line: 5, atRunTime: true });
    t.match(await rewrite('style.css', engine), {
      type: 'css',
      output: style,
      unrewritten: { length: 0 },
    });
    t.match(await rewrite('app.js', engine), {
      type: 'module',
      output: script,
      unrewritten: { length: 0 },
    });
    t.match(await rewrite('broken.js', engine), { errors: [String] });
  });
}

t.test("another deployment's engine, and what it misses", async (t) => {
  const stock = await stockSite(t, { engine: 'scramjet' });
  const { code, stdout } = await inspect('page.html', '--server', stock.url, '-o', 'out.html');
  t.equal(code, 0);
  t.match(
    stdout,
    /scramjet rewrote .* ms: .*1 URL left unrewritten:\n +line 4 +<a ping> +https:\/\/tracker.example/s,
  );
  t.match(readFileSync(join(cwd, 'out.html'), 'utf8'), `<img src="${stock.url}scramjet/`);

  const other = await stockSite(t, { engine: 'ultraviolet' });
  t.match(await rewrite('object.html', 'ultraviolet', other.url), {
    unrewritten: [{ where: '<object data>' }],
  });
  t.same((await rewrite('object.html', 'ultraviolet')).unrewritten, [], 'ours is patched');
  t.match(await inspect('broken.js', '--server', other.url), {
    code: 1,
    stdout: /✖ It could not parse a script/,
  });
});

t.test('a URL comes through the relay, with its redirects, type and charset', async (t) => {
  const { url } = await site(t, {
    '/old': (_request, response) => response.writeHead(302, { location: '/dir/new' }).end(),
    '/dir/new': (_request, response) =>
      response
        .writeHead(200, { 'content-type': 'text/css; charset=windows-1251', 'content-encoding': 'gzip' })
        .end(gzipSync(Buffer.from('/* \xcf\xf0\xe8 */ a { background: url(b.png) }', 'latin1'))),
  });
  t.match(await json(`${url}old`, '--allow-private'), {
    type: 'css',
    encoding: 'windows-1251',
    output: /При.*%2Fdir%2Fb.png/,
  });
  t.match(await inspect(url), { code: 1, stderr: /^✖ policy: .*\n$/ });
});

t.test('encodings, and the places where a URL can hide', async (t) => {
  const bench = await Workbench.open(browser, { root: new URL(ours) });
  const bytes = (text) => Buffer.from(text, 'latin1');
  for (const [input, type, forced, encoding, text] of [
    [bytes('<meta charset=shift_jis>\x93\xfa\x96\x7b'), 'html', null, 'shift_jis', /日本$/],
    [
      bytes('<meta http-equiv=content-type content="text/html; charset=gb2312">\xd6\xd0'),
      'html',
      null,
      'gbk',
      /中$/,
    ],
    [bytes('@charset "koi8-r";\xf6'), 'css', null, 'koi8-r', /Ж$/],
    [Buffer.from('\ufeffé = 1', 'utf16le'), 'js', null, 'utf-16le', /^é = 1$/],
    [Buffer.from('a = "é"', 'utf16le').swap16(), 'js', null, 'utf-16be', /^a = "é"$/],
    [Buffer.from('\ufeffé'), 'js', null, 'utf-8', /^é$/],
    [bytes('"\x80\xe9"'), 'js', null, 'windows-1252', /^"€é"$/],
    [bytes('\xc7\xd1'), 'js', 'euc-kr', 'euc-kr', /^한$/],
  ]) {
    t.match(await bench.call('decode', input.toString('base64'), type, '', forced), { encoding, text });
  }
  t.equal(await bench.call('decode', '', 'js', '', 'klingon'), null);

  const html = `<img srcset="1.png 1x, 2,b.png 2x" src="data:,"><a href="#top"></a><a href="mailto:a@b.example"></a>
      <meta http-equiv="refresh" content="5; URL=/3"><p style="background: image-set('4.png' 1x)">
      <style>
        @import "5.css";</style><script type="importmap">{ "imports": { "six": "/6.js" } }</script>
      <script type="module">import "./7.js"; import "six";</script><svg><use xlink:href="8.svg#a"/></svg>`;
  const found = await bench.call('findLeftovers', html, html, 'html', 'scramjet');
  t.same(
    found.map(({ line, url }) => `${line} ${url}`),
    ['1 1.png', '1 2,b.png', '2 /3', '2 4.png', '4 5.css', '4 /6.js', '5 ./7.js', '5 8.svg#a'],
  );
});

t.test('tiers, types and refusals', async (t) => {
  t.same([0.9, 1, 499, 500].map(tierOf), ['BLAZINGLY FAST', 'decent speed', 'decent speed', 'really slow']);
  const type = (name, text) =>
    typeOf({ url: `https://a.example/${name}`, contentType: '', bytes: Buffer.from(text) });
  t.same(
    [type('a', '\ufeff <p>'), type('a.js', 'import("a")'), type('a.js', 'a();export{a}'), type('a.mjs', '')],
    ['html', 'js', 'module', 'module'],
  );
  for (const args of [
    ['missing.js'],
    ['.'],
    ['notes.txt'],
    ['app.js', '--engine', 'v8'],
    ['app.js', '--browser', 'missing'],
  ]) {
    t.match(await inspect(...args), { code: 2, stderr: /^✖ .*\n$/ }, args.join(' '));
  }
});
