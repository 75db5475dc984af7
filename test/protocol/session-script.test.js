import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { runInNewContext } from 'node:vm';
import { parse } from 'acorn';
import t from 'tap';
import { mapCssUrls, mapImportMap, mapSrcset } from '../../dist/protocol/session-page.js';
import { fillTemplate, rewriteScript } from '../../dist/protocol/session-script.js';

const require = createRequire(import.meta.url);
const { processScript } = require('testcafe-hammerhead/lib/processing/script/index.js');

const filling = { url: 'https://a.example/x.js', specifier: (text) => `/proxied/${text}` };
const rewrite = (source, prelude) => fillTemplate(rewriteScript(source), { ...filling, prelude });

async function outcome(code, globals = {}) {
  try {
    return JSON.stringify(await runInNewContext(code, { location: 'here', top: 'up', ...globals }));
  } catch (error) {
    return error.name;
  }
}

t.test("valid code that hammerhead's own pass breaks keeps its meaning", async (t) => {
  for (const source of [
    'var a, b = "b"; String(a?.[b].c)',
    'var a = [0, 0], i = 0; a[(() => i++)()] += 1; [a, i]',
    '(function ({ a }, b = a) { return b })({ a: 1 })',
    '(async () => { let location; location = await 1; return location })()',
    'var o = {}, k = "k"; for (o[k] of [1]); o',
    'var n = 0; function* count() { while (n < 9) yield n++ } const [first] = count(); n',
  ]) {
    const expected = await outcome(source);
    t.equal(await outcome(rewrite(source, '')), expected, source);
    t.not(await outcome(processScript(source, true)), expected, 'hammerhead still breaks it');
  }
});

t.test('every place where a call is inserted keeps its meaning', async (t) => {
  for (const source of [
    'var k = "C", o = { C: class { v = 1 }, top: { C: Array } }; [new o[k]().v, new o.top.C(2).length, new o[k]]',
    'var top = class { v = 2 }; new top().v',
    'var o = { f() { return this === o } }, k = "f"; [o[k](), (o[k])(), o[k]`x`, (o?.[k])(), o?.[k]?.()]',
    'var a, k = 1; [a?.b[k].c, a?.b.top.c, a?.b /* . */ .location(), a?.()[k], delete a?.b[k]].map(String)',
    'var k = 0; [(1, [7])[k], (function () { return"ab"[k] })(), typeof(location), void top]',
    'var o = { location, top }, { location: l, top = 1, ...rest } = o; [l, top, rest]',
    'var o = {}, k = "k"; [o[k], o.top = 2] = [1]; ({ a: o[k + 1] } = { a: 3 }); o[k]++; o[k] ||= 5; o',
    'top: for (var location of [1]) { switch (top) { case location: continue top; default: break top } } location',
    'class A { top = top; #location = 1; static location() { return 3 } eval() { return this.#location } } [new A, A.location(), new A().eval()]',
    'var k = "a"; `${top}${{ a: 1 }[k]}${location}`',
    '"use strict"\n;(function () { return this === undefined })()',
    '#!/bin/x\n"use strict"; (function () { return this === undefined })()',
    'var x = 1; (function () { var x = 2; return [eval("x"), (0, eval)("x"), eval((0, "x"))] })()',
    'var a = 1\nvar k = 0, b = [[2]]\nb[k][k]\n++a\na',
    'var { location } = (1, { location: 4 }); location = (2, 3); try { throw 1 } catch (top) { top }',
    '(({ top }, [location], ...eval) => [top, location, eval])({ top: 1 }, [2], 3)',
    'typeof function () { return top }',
  ]) {
    const expected = await outcome(source);
    t.notMatch(expected, /Error$/, 'the case is valid');
    t.equal(await outcome(rewrite(source, '')), expected, source);
  }
});

t.test('each way to the real location goes through the runtime', async (t) => {
  const self = { location: 'real', top: 'real' };
  const view = (owner) => (owner === self ? { location: 'proxied', top: 'proxied' } : owner);
  const __s$ = {
    view,
    index: view,
    value: () => 'proxied',
    assign: () => 'proxied',
    code: () => '"proxied"',
  };
  for (const source of [
    'location',
    'top',
    'self.location',
    'self?.top',
    'self["location"]',
    'self["loca" + "tion"]',
    '({ location }).location',
    'var { location: l } = self; l',
    '(function (a = location) { return a })()',
    'location = "real"; globalThis.location',
    'eval("location")',
  ]) {
    t.equal(await outcome(rewrite(source), { self, __s$ }), '"proxied"', source);
  }
});

t.test('recent syntax is rewritten, where hammerhead gives up', async (t) => {
  for (const recent of [
    'await 1',
    '/[\\p{L}--[a-z]]/v',
    '/(?i:a)b/',
    'import data from "./a.json" with { type: "json" }',
    'import("./a.json", { with: { type: "json" } })',
    '{ using a = null }',
    '#!/usr/bin/env node\n',
  ]) {
    const source = `${recent};location.href`;
    t.match(rewrite(source), '__s$.value(location)', recent);
    t.equal(processScript(source), source, 'hammerhead still gives up');
  }
  t.equal(
    rewrite('import a from "./a.js"; export * from "b"; import(a); import.meta.url'),
    'import a from "/proxied/./a.js"; export * from "/proxied/b"; ' +
      'import(__s$.specifier("https://a.example/x.js",a));  __s$.meta(import.meta,"https://a.example/x.js").url',
  );
  t.throws(() => rewriteScript('let let let'), SyntaxError);
});

t.test('a large real program still works', async (t) => {
  const source = readFileSync(require.resolve('acorn'), 'utf8');
  const exports = {};
  runInNewContext(rewrite(source, ''), { exports, module: {} });
  const options = { ecmaVersion: 'latest' };
  t.equal(JSON.stringify(exports.parse(source, options)), JSON.stringify(parse(source, options)));
});

// Each would take many minutes if its pattern searched again from every position.
t.test('text that invites backtracking is read in one pass', async (t) => {
  const css = `"${'\\"'.repeat(2e6)}`;
  t.equal(mapCssUrls(css, () => 'x').length, css.length);
  t.equal(rewrite('\n'.repeat(2e6)).length, 2e6);
});

t.test('URLs in styles, source sets and import maps', async (t) => {
  const map = (url) => `<${url}>`;
  for (const [css, expected] of [
    ['a{b:url(x.png)}', 'a{b:url(<x.png>)}'],
    ['a{b:URL( "x (1).png" )}', 'a{b:URL( "<x (1).png>" )}'],
    ["@import 'x.css';@import url(y\\2e css)", "@import '<x.css>';@import url(<y.css>)"],
    ['a{b:image-set("x.png" 1x, "y.png" 2x)}', 'a{b:image-set("<x.png>" 1x, "<y.png>" 2x)}'],
    ['/* url(x) */a{content:"url(x)";font:1px x, "y"}', '/* url(x) */a{content:"url(x)";font:1px x, "y"}'],
  ]) {
    t.equal(mapCssUrls(css, map), expected);
  }
  t.equal(mapSrcset('a,b.png 1x,c.png, d.png 20w', map), '<a,b.png> 1x,<c.png>, <d.png> 20w');
  const mapped = mapImportMap(
    '{"imports":{"a":"./a.js","b/":"/b/"}}',
    (url, isPrefix) => `${url} ${isPrefix}`,
  );
  t.strictSame(JSON.parse(mapped).imports, { a: './a.js false', 'b/': '/b/ true' });
});
