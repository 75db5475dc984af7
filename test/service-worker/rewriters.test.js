import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import t from 'tap';
import { mapSrcset } from '../../dist/web/rewrite/attributes.js';

// dist/ has browser code only inside bundles.
const { outputFiles } = await build({
  stdin: {
    contents: ['service-worker/urls', 'scramjet/script']
      .map((name) => `export * from './${name}.js';`)
      .join(''),
    resolveDir: fileURLToPath(new URL('../../src/browser/engines', import.meta.url)),
  },
  bundle: true,
  format: 'esm',
  write: false,
});
const { rewriteImportMap, rewriteRefresh, rewriteScript } = await import(
  `data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`
);

t.test('URLs among other text', async (t) => {
  const mark = (url) => `(${url})`;
  t.equal(mapSrcset('a,b.png 1x,c.png, d.png 300w', mark), '(a,b.png) 1x,(c.png), (d.png) 300w');
  t.equal(rewriteRefresh(`5 ; URL = '/a?url=b'`, mark), '5; url=(/a?url=b)');
  t.equal(rewriteRefresh('5', mark), '5');
  const map = JSON.stringify({
    imports: { a: '/a.js', './b.js': '/c.js', 'd/': 'd/' },
    scopes: { '/': { a: '/z.js', e: '/e.js' } },
  });
  t.strictSame(JSON.parse(rewriteImportMap(map, 'http://x/', '/p/', mark)).imports, {
    a: '(/a.js)',
    '(./b.js)': '(/c.js)',
    'd/': '/p/__proxyctl-folder/http%3A%2F%2Fx%2Fd%2F/',
    e: '(/e.js)',
  });
  t.equal(rewriteImportMap('{', 'http://x/', '/p/', mark), '{');
});

t.test("what is hidden from Scramjet's rewriter comes back as it was", async (t) => {
  const words = fc.constantFrom(
    ...'for|(|const |let |a| of | in |[a]|)|export |export|{a}|*|from|"b"|\n|_$Q_|;'.split('|'),
  );
  fc.assert(
    fc.property(fc.array(words, { maxLength: 30, size: 'max' }), (parts) => {
      const source = `${parts.join('')};for(a of b);${parts.join('')}`;
      return (
        rewriteScript(source, '', (hidden) => `/*${hidden.length}*/${hidden}`) ===
        `/*${source.length}*/${source}`
      );
    }),
    { seed: 1, numRuns: 2000 },
  );
  const shown = (source) => {
    let seen;
    rewriteScript(source, '', (hidden) => (seen = hidden));
    return seen.replace(/ +/g, ' ');
  };
  t.equal(shown('for await(const{a,b:[c]}of d)e'), 'if(_$Q_, d)e');
  for (const loop of ['for(let of=0;;);', 'for(var a,of;;);', 'for(a.in;;);', 'for(var index;;);'])
    t.equal(shown(loop), loop);
});
