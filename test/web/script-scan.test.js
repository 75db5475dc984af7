// The parser is the judge of the scan: with the gaps left out, it has to make the same changes as with none.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { abridge, restore } from '../../dist/web/rewrite/script-abridged.js';
import { parseProgram } from '../../dist/web/rewrite/script-parser.js';
import { scanScript } from '../../dist/web/rewrite/script-scan.js';
import { ScriptWalker } from '../../dist/web/rewrite/script-walker.js';
import { GUARDED_NAMES, renderScript, rewriteScript, rewriteUtf8 } from '../../dist/web/rewrite/script.js';
import { fuzzing } from '../helpers/properties.js';

function rewritten(source) {
  const script = new ScriptWalker(source, new Set(GUARDED_NAMES), true, false).rewrite(parseProgram(source));
  return script ? renderScript(script, { url: 'U' }) : source;
}

const abridged = (source) =>
  abridge(Buffer.from(source), scanScript(Buffer.from(source), GUARDED_NAMES).gaps);
const shown = (source) => abridged(source).code.replaceAll('/*\0*/', '…');

function rewrittenAbridged(source) {
  const { code, gaps } = abridged(source);
  return Buffer.from(restore(Buffer.from(source), { code: rewritten(code), gaps })).toString();
}

t.test('statements, items and the insides of brackets are left out', async (t) => {
  const dull =
    ' "}" + /[/}]\\/}/.source + `}\\${${{ a: 1 }.a / 2}}` /* } */; if (0) /{/.test((1) / 2); // }\n';
  t.equal(shown(`function a() {${dull}} top`), 'function a() {…} top');
  t.equal(shown('a; one(); two(); three(); top; b'), 'a;…; top; b');
  t.equal(shown('var a, one, two, three, four, b = top'), 'var a,… b = top');
  t.equal(shown('f(one + two + three).top'), 'f(…).top');
  t.equal(shown('eval(one + two + three)'), 'eval(one + two + three)');
  t.equal(scanScript(Buffer.from('a.stop("top"); /* location */ b[c]'), GUARDED_NAMES).hasSigns, false);
});

t.test('nothing is left out on a guess', async (t) => {
  // Misread, each start puts the scan inside the string, whose braces then look like a block.
  const text = `{${' padding'.repeat(4)} }`;
  const divisions = [
    'a = {}',
    'π',
    'a = 1.',
    'of',
    'a. /* */ in',
    'a. if (b)',
    '\\u{61}',
    '/a/',
    'a++',
    'a\n',
  ];
  const others = [
    `if /* */ (a) /'/`,
    `var a\n/'/`,
    `[.../'/.source]`,
    `a = ++/'/.lastIndex`,
    `a\n++/'/.lastIndex`,
    `typeof\u00a0/'/`,
    `a <!-- '\u2028`,
    `a\n--> '\r`,
    `#!'\r`,
    `// \u2028/'/`,
  ];
  for (const source of [
    ...divisions.map((start) => `${start} / 2 + '/${text}' // '`),
    ...others.map((start) => `${start}; '${text}' // '`),
  ]) {
    t.equal(shown(source), source, encodeURI(source.slice(0, 24)));
  }
});

const joined = (item, separators) =>
  fc
    .tuple(fc.array(item, { minLength: 1, maxLength: 5 }), fc.constantFrom(...separators))
    .map(([items, separator]) => items.join(separator));
/** In a form, `E` is an expression, `L` a list of them, `S` a statement and `B` several. */
const filled = (tie, forms) =>
  fc.oneof(
    ...forms.map((form) =>
      fc
        .tuple(...form.split(/\b([ELSB])\b/).map((piece, at) => (at % 2 ? tie(piece) : fc.constant(piece))))
        .map((pieces) => pieces.join('')),
    ),
  );
const DULL = [
  'some.longer.name',
  '"a; string, {"',
  '/[,;/{]/g',
  '1.5',
  'ünï.cödé',
  'n++',
  'a.default',
  'a.b[0]',
];
const GUARDED = [
  'location',
  'a.top',
  'a?.b.top',
  'window[key]',
  'a["top"]',
  '({ top })',
  '\u00a0top',
  'import("a")',
];
const { B: programs } = fc.letrec((tie) => ({
  E: fc.oneof(
    { maxDepth: 4, depthIdentifier: 'script' },
    fc.constantFrom(...DULL, ...DULL, ...DULL, ...GUARDED),
    filled(tie, [
      ...['f(L)', 'f(L).top', 'new F(L).location', '(L)', '[L]', '(L) / 2', '(E ? E : E)', '`;${E},${L}`'],
      ...[
        'eval(L)',
        '(eval)(L)',
        '(location = E)',
        '({ a, top: b, one, two, three, c } = E)',
        '(function () {B})',
      ],
      ...['({ a: E, b(one, two, three) {B}, c: E, d: E })', '(({ location: one }, two, three, four) => {B})'],
      '(class { a = E; set b(theOnlyParameter) {B} static {B} c() {B} d = E })',
    ]),
  ),
  L: joined(tie('E'), [',', ',\n', '\n, ', ' /* ; */, ']),
  S: fc.oneof(
    { maxDepth: 4, depthIdentifier: 'script' },
    filled(tie, [
      'x = L;',
      'x = L\n',
      'var a = E, one, two, three, location = E;',
      'var a = {}\n',
      ';(L).top;',
    ]),
    filled(tie, [
      ...['if (E) S', 'if (E) S else S', 'if (E) S /* */ else S', 'do S while (E);', 'while (E) S', '{B}'],
      ...['for (L; L; L) S', 'for (const { a } of E) S', 'switch (E) { case E: B case E: B default: B }'],
      ...['try {B} catch (theOnlyParameter) {B} finally {B}', '{ function f() {B} function g() {B} B }'],
    ]),
  ),
  B: joined(tie('S'), ['', '\n', ' // ;\n']),
}));

t.test('made-up scripts come out as from the parser alone', async (t) => {
  let [read, leftOut] = [0, 0];
  const property = fc.property(programs, (source) => {
    let expected;
    try {
      expected = rewritten(source);
    } catch {
      fc.pre(false);
    }
    [read, leftOut] = [read + source.length, leftOut + source.length - shown(source).length];
    return rewrittenAbridged(source) === expected;
  });
  t.doesNotThrow(() => fc.assert(property, fuzzing(300)));
  t.ok(leftOut > read / 10, 'and they have gaps');
});

t.test('real bundles are guarded at each guarded name, and little of them is parsed', async (t) => {
  // Which computed keys are guarded depends on what is in sight.
  const guards = (code) => code.match(/__pc\.(value|code|ref)\(|\)\??\.(location|top|eval|postMessage)\b/g);
  for (const path of [
    'swagger-ui-dist/swagger-ui-bundle.js',
    'leaflet/dist/leaflet-src.js',
    'tinymce/tinymce.min.js',
  ]) {
    const source = readFileSync(new URL(`../../node_modules/${path}`, import.meta.url), 'utf8');
    t.same(guards(rewrittenAbridged(source)), guards(rewritten(source)), path);
    t.ok(abridged(source).code.length < source.length / 4);
  }
});

t.test('text and bytes give the same, also where the script holds the stand-in', async (t) => {
  for (const start of ['"é😀";', '"/*\0*/";', '"\0";', '\ufeff']) {
    const source = `${start}${'f("ü", 1);'.repeat(4000)} top;${'g();'.repeat(100)}`;
    const bytes = Buffer.from(source);
    const expected = source.replace('top', '__pc.value(top)');
    const fromBytes = restore(bytes, rewriteUtf8(bytes, {}, { url: 'U' }));
    t.ok(renderScript(rewriteScript(source), { url: 'U' }) === expected, JSON.stringify(start));
    t.ok(Buffer.from(fromBytes).toString() === expected);
  }
});
