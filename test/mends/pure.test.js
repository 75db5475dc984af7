import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import t from 'tap';

// dist/ has browser code only inside bundles.
const { outputFiles } = await build({
  stdin: {
    contents: ['cookies', 'addresses', 'scramjet-script']
      .map((name) => `export * from './${name}.js';`)
      .join(''),
    resolveDir: fileURLToPath(new URL('../../src/browser/mends', import.meta.url)),
  },
  bundle: true,
  format: 'esm',
  write: false,
});
const { Jar, rewriteImportMap, rewriteRefresh, rewriteScript, rewriteSrcset } = await import(
  `data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`
);

t.test('which cookies go where', async (t) => {
  for (const [line, from, to, sent] of [
    ['a=1', 'http://example.com/', 'http://example.com/x', 'a=1'],
    ['a=1', 'http://example.com/', 'http://www.example.com/', ''],
    ['a=1; Domain=.Example.com', 'http://a.example.com/', 'http://b.example.com/', 'a=1'],
    ['a=1; Domain=example.com', 'http://example.com/', 'http://badexample.com/', ''],
    ['a=1; Domain=bank.com', 'http://example.com/', 'http://bank.com/', ''],
    ['a=1; Domain=com', 'http://example.com/', 'http://example.com/', ''],
    ['a=1; Domain=co.uk', 'http://example.co.uk/', 'http://example.co.uk/', ''],
    ['a=1; Domain=0.0.1', 'http://10.0.0.1/', 'http://10.0.0.1/', ''],
    ['a=1', 'http://example.com/dir/page', 'http://example.com/dir', 'a=1'],
    ['a=1', 'http://example.com/dir/page', 'http://example.com/', ''],
    ['a=1; Secure', 'https://example.com/', 'http://example.com/', ''],
    ['a=1; Secure', 'http://example.com/', 'https://example.com/', ''],
    ['__Host-a=1; Secure; Path=/', 'https://example.com/', 'https://example.com/', '__Host-a=1'],
    ['__Host-a=1; Secure; Path=/; Domain=example.com', 'https://example.com/', 'https://example.com/', ''],
    ['__Secure-a=1', 'https://example.com/', 'https://example.com/', ''],
    ['a=1; Expires=Thu, 01-Jan-1970 00:00:01 GMT', 'http://example.com/', 'http://example.com/', ''],
    [
      'a=1; Max-Age=9; Expires=Thu, 01 Jan 1970 00:00:01 GMT',
      'http://example.com/',
      'http://example.com/',
      'a=1',
    ],
    ['a=1; Expires=never', 'http://example.com/', 'http://example.com/', 'a=1'],
    ['nameless', 'http://example.com/', 'http://example.com/', 'nameless'],
    ['a=1\r\nHost: b', 'http://example.com/', 'http://example.com/', ''],
    [`a=${'x'.repeat(4096)}`, 'http://example.com/', 'http://example.com/', ''],
  ]) {
    const jar = new Jar();
    jar.set(line, new URL(from), false);
    t.equal(jar.header(new URL(to)), sent, `${JSON.stringify(line.slice(0, 60))} from ${from} to ${to}`);
  }
});

t.test('a script cannot replace an HttpOnly cookie, and a site cannot fill the jar', async (t) => {
  const url = new URL('http://example.com/');
  const jar = new Jar();
  jar.set('id=server; HttpOnly', url, false);
  jar.set('id=script', url, true);
  t.equal(jar.header(url), 'id=server');
  for (let index = 0; index < 300; index++) jar.set(`n${index}=1`, url, true);
  t.equal(jar.forHost(url.hostname).length, 180);
  t.match(jar.header(url), /^n120=1;.*n299=1$/);
});

t.test('addresses among other text', async (t) => {
  const mark = (url) => `(${url})`;
  t.equal(rewriteSrcset('a,b.png 1x,c.png, d.png 300w', mark), '(a,b.png) 1x,(c.png), (d.png) 300w');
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
