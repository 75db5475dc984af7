// The rewriters are pure, so they run here in Node.
import { readFileSync } from 'node:fs';
import { createContext, runInContext, runInNewContext, Script } from 'node:vm';
import fc from 'fast-check';
import t from 'tap';
import { bundle } from '../../scripts/build/tools.js';

async function compile(contents) {
  const stdin = { contents, resolveDir: 'src' };
  return (await bundle({ stdin, write: false, format: 'iife', globalName: 'exported' })).outputFiles[0].text;
}

const ownParts = ['css', 'html', 'imported-scripts']
  .map((name) => `export * from './browser/engines/sandbox/rewrite/${name}.ts';`)
  .join('');
const rewrite = new Function(`${await compile(ownParts)}; return { ...exported }`)();
// From dist/, where coverage sees them.
for (const name of ['script', 'css', 'html', 'attributes'])
  Object.assign(rewrite, await import(`../../dist/web/rewrite/${name}.js`));
const gateway = new Script(await compile(`export * from './browser/runtime/gateway.ts'`));

function js(source, options) {
  const script = rewrite.rewriteScript(source, options);
  return script ? rewrite.renderScript(script, { url: 'http://site.test/a.js' }) : source;
}

/** Runs code behind the real gateway, in a realm whose real `location` must never be seen. */
function evaluate(source) {
  const realm = createContext({ EventTarget, js });
  gateway.runInContext(realm);
  const start = `
    var window = globalThis, self = window;
    Object.defineProperty(window, 'location', { value: { href: 'real' }, enumerable: true });
    exported.installGateway({
      value: (real) => (real === location ? 'ours' : real),
      navigate: (_, url) => (window.went = url),
      rewrite: (text) => js(text),
    });`;
  runInContext(start, realm);
  return runInContext(js(source), realm);
}

const amidFiller = (source) => `${'var filler = [1, 2, 3];'.repeat(2000)}${source}`;

t.test('JavaScript reaches our location by every spelling', async (t) => {
  for (const source of [
    'location',
    'window.location',
    'window?.location',
    '(0, window) /* . */ . location',
    'window["location"]',
    'window[`location`]',
    'var w = window, k = "location"; w[k]',
    '[window][0]["loca" + "tion"]',
    '({ location }).location',
    '{ const { location: here } = window; here }',
    '(({ location }) => location)(window)',
    '(function () { return(window).location })()',
    'with (window) location',
    '`${location}`',
    '((a = location) => a)()',
    'new (class { a = location })().a',
    'location = "ours"; went',
    'window.location = "ours"; went',
    '(({ location: here }) => here)(window)',
    'eval("location")',
    '(0, eval)("location")',
    'window.eval("window.location")',
    'Function("return location")()',
    '(() => {}).constructor("return location")()',
    'Reflect.get(window, "location")',
    'Object.assign(window, { location: "ours" }); went',
    '"a.location".split(".").reduce((o, key) => o[key], { a: window })',
  ]) {
    t.equal(evaluate(source), 'ours', source);
    t.equal(evaluate(amidFiller(source)), 'ours', `in a long script: ${source}`);
  }
});

t.test('other code keeps its meaning', async (t) => {
  for (const source of [
    'var a = { top: 1, location: 2 }; a.top++; a.location += 1; delete a.eval; JSON.stringify(a)',
    '{ let location = 1; location += 2; location++; [location] = [location * 2]; location }',
    '{ let top; for (top of [1, 2]); ({ top } = { top: top + 1 }); top }',
    'var a; a?.b.top.c.location',
    'var a = { b: { top() { return this === a.b } } }; a?.b.top() && a.b["t" + "op"]()',
    'var a = { top: { B: class { c = 5 } } }; new a.top.B().c',
    'var self = { f: () => 4 }; self[(0, "f")]()',
    'top: for (;;) break top; typeof top',
    'new (class extends (class { get top() { return 1 } }) { #top = 2; top() { return super.top + this.#top } })().top()',
    '(function (top) { return eval("top + 1") })(1)',
    '(function (eval) { return eval("location = 1") })((text) => text)',
    'try { throw 1 } catch (location) { location }',
    'var a = 1\nvar self = [a]\nself[0]',
  ]) {
    t.equal(evaluate(source), runInNewContext(source), source);
    t.equal(evaluate(amidFiller(source)), runInNewContext(source), `in a long script: ${source}`);
  }
});

t.test('real bundles are still JavaScript', async (t) => {
  for (const path of [
    'swagger-ui-dist/swagger-ui-bundle.js',
    'leaflet/dist/leaflet-src.js',
    'tinymce/tinymce.min.js',
  ]) {
    const source = readFileSync(new URL(`../../node_modules/${path}`, import.meta.url), 'utf8');
    const rewritten = js(source);
    t.ok(rewritten !== source && new Script(rewritten), path);
  }
});

t.test('a large script is rewritten where it spells a name in pieces or escapes', async (t) => {
  for (const read of ['w["loca" + "tion"]', 'w["\\x6cocation"]', 'w.\\u006cocation']) {
    const source = `${'0;'.repeat(20_000)} (function (w) { const padding = 0; return ${read} })(window)`;
    t.equal(evaluate(source), 'ours', read);
  }
});

t.test("a WebAssembly module's glue is rewritten for keys that it never spells", async (t) => {
  const read = `(function (object, key) { return object[key] })(window, 'noitacol'.split('').reverse().join(''))`;
  t.equal(evaluate(`${'0;'.repeat(20_000)} () => WebAssembly.instantiate(); ${read}`), 'ours');
});

t.test('a module lists its imports, and takes other specifiers for them', async (t) => {
  const script = rewrite.rewriteScript(
    `import a from './a'; export * from "b"; import c from 'c' with { type: 'json' }; import(import.meta.url)`,
  );
  t.same(
    script.imports.map(({ specifier, type }) => [specifier, type]),
    [
      ['./a', undefined],
      ['b', undefined],
      ['c', 'json'],
    ],
  );
  t.equal(
    rewrite.renderScript(script, { url: 'U', specifier: (_, at) => `${at + 1}` }),
    `import a from "1"; export * from "2"; import c from "3" with { type: 'json' }; __pc.import("U",(s,o)=>import(s,o),__pc.meta(import.meta,"U").url)`,
  );
});

t.test("a worker's imports are found ahead of time", async (t) => {
  t.same(
    rewrite.importedScripts(
      `importScripts('a', "b?x"); const late = 'c.js'; f('other'); // importScripts('d')`,
    ),
    ['a', 'b?x', 'c.js'],
  );
});

t.test('CSS URLs are found by their tokens', async (t) => {
  const css = `@import "a"; @import url(b) print; @namespace url(no); /* url(no) */
    p { content: "url(no)"; background: URL( 'c\\'' ), image-set("d" 1x, "e" type("no")), url(f\\)) }`;
  t.same(rewrite.urlsIn(css), ['a', 'b', "c'", 'd', 'e', 'f)']);
  t.equal(
    rewrite.mapCssUrls('a{b:url(c)}', () => '")x'),
    'a{b:url(\\"\\)x)}',
  );
  t.equal(rewrite.subjectsOf('a:hover > b::after, c:nth-child(2)'), 'a:is(*) > b:is(*), c:nth-child(2)');
});

const OPTIONS = { rewriteHandler: (code) => js(code) };
const PAGE = `<!doctype html><!-- <img src=no> --><title><img src=no></title>\r\n<script>if (a<b) "<!--<script></script>-->"</script>
<template><img src=no></template><textarea><img src=no></textarea><p onclick='location="&amp;"'>a < b 😀<IMG SRC=yes>
<svg><title><image href=yes /></title><script href=yes /></svg><noscript><img src=no></noscript><script src=yes></script>`;

function join(pieces) {
  return pieces.map(({ type, html = '', text }) => (type === 'script' ? `${html}[${text}]` : html)).join('');
}

t.test('markup is rewritten only where a browser would see a tag', async (t) => {
  const html = join(new rewrite.MarkupRewriter(OPTIONS).write(PAGE, true));
  t.equal(html.match(/pc-(src|href)=yes/g).length, 4);
  t.equal(html.match(/<img src=no>/g).length, 5);
  t.match(html, '</script>[if (a<b) "<!--<script></script>-->"]');
  t.match(html, 'pc-onclick=\'location="&amp;"\' onclick="__pc.ref(');
});

t.test('HTML inside SVG, and after an SVG that was left open, is read as HTML', async (t) => {
  for (const start of ['<svg><foreignObject>', '<svg><path><p>', '<svg><foreignObject><svg></svg>']) {
    const html = `${start}<textarea><img src=no></textarea>`;
    t.equal(join(new rewrite.MarkupRewriter(OPTIONS).write(html, true)), html);
  }
});

t.test('markup comes out the same however it is cut', async (t) => {
  const whole = join(new rewrite.MarkupRewriter(OPTIONS).write(PAGE, true));
  const property = fc.property(fc.uniqueArray(fc.nat(PAGE.length), { maxLength: 40 }), (cuts) => {
    const rewriter = new rewrite.MarkupRewriter(OPTIONS);
    const ends = [...cuts.sort((a, b) => a - b), PAGE.length];
    return (
      join([
        ...ends.flatMap((end, at) => rewriter.write(PAGE.slice(ends[at - 1] ?? 0, end))),
        ...rewriter.write('', true),
      ]) === whole
    );
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 300 }));
});
