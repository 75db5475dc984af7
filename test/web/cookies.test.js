import fc from 'fast-check';
import t from 'tap';
import { CookieJar, forDocument } from '../../dist/web/cookies.js';
import { cookieContext } from '../../dist/web/site.js';

const asked = (href, request) => [new URL(href), cookieContext({ url: new URL(href), ...request })];
const set = (jar, line, href, api, request) => jar.set(line, ...asked(href, request), api);
const header = (jar, href, request) => jar.header(...asked(href, request));

t.test('which cookies go where', async (t) => {
  for (const [line, from, to, sent] of [
    ['a=1', 'http://example.com/', 'http://example.com/x', 'a=1'],
    ['a=1', 'http://example.com/', 'http://www.example.com/', ''],
    ['a=1; Domain=.Example.com', 'http://a.example.com/', 'http://b.example.com/', 'a=1'],
    ['a=1; Domain=example.com', 'http://example.com/', 'http://badexample.com/', ''],
    ['a=1; Domain=bank.com', 'http://example.com/', 'http://bank.com/', ''],
    ['a=1; Domain=com', 'http://example.com/', 'http://example.com/', ''],
    ['a=1; Domain=co.uk', 'http://example.co.uk/', 'http://example.co.uk/', ''],
    ['a=1; Domain=github.io', 'http://a.github.io/', 'http://b.github.io/', ''],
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
    const jar = new CookieJar();
    set(jar, line, from);
    t.equal(header(jar, to), sent, `${JSON.stringify(line.slice(0, 60))} from ${from} to ${to}`);
  }
});

t.test('SameSite', async (t) => {
  let now = 0;
  const jar = new CookieJar([], () => now);
  const site = 'https://www.example.com/';
  for (const line of ['s=1; SameSite=Strict', 'l=1; SameSite=Lax', 'd=1', 'n=1; SameSite=None; Secure'])
    set(jar, line, site);
  const names = (origin, mode, method, ancestors = []) =>
    header(jar, site, { client: { origin, ancestors }, mode, method }).replace(/=1|[; ]/g, '');
  const other = 'https://other.example';
  t.equal(names('https://example.com', 'cors'), 'sldn', 'the same site');
  t.equal(names('http://example.com', 'cors'), 'n', 'the scheme counts');
  t.equal(names(other, 'no-cors'), 'n');
  t.equal(names('null', 'cors'), 'n');
  t.equal(names('https://example.com', 'cors', 'GET', [other]), 'n', "inside another site's frame");
  t.equal(names(other, 'navigate', 'GET'), 'ldn', 'a link');
  t.equal(names(other, 'navigate', 'GET', [other]), 'n', 'a frame');
  t.equal(names(other, 'navigate', 'POST'), 'dn', 'a form, while the cookie is new');
  now += 121_000;
  t.equal(names(other, 'navigate', 'POST'), 'n');
});

t.test('a partitioned cookie stays under the site that it was set under', async (t) => {
  const jar = new CookieJar();
  const under = (origin) => ({ client: { origin, ancestors: [] }, mode: 'no-cors' });
  set(
    jar,
    'p=1; Secure; SameSite=None; Partitioned',
    'https://w.example/',
    'http',
    under('https://a.example'),
  );
  t.equal(header(jar, 'https://w.example/', under('https://a.example')), 'p=1');
  t.equal(header(jar, 'https://w.example/', under('https://b.example')), '');
});

t.test('what cannot be overwritten', async (t) => {
  const jar = new CookieJar();
  set(jar, 'id=server; HttpOnly', 'http://example.com/');
  set(jar, 'id=script', 'http://example.com/', 'script');
  set(jar, 'key=safe; Secure', 'https://example.com/');
  set(jar, 'key=plain', 'http://example.com/');
  set(jar, 'key=under; Domain=example.com; Path=/a', 'http://www.example.com/');
  t.equal(header(jar, 'https://example.com/a'), 'id=server; key=safe');
  t.match(forDocument(jar.list(), ...asked('http://example.com/')), {
    length: 1,
    0: { name: 'id', value: /^$/ },
  });
});

t.test("a site's flood evicts only its own cookies, and the Secure ones last", async (t) => {
  const jar = new CookieJar();
  set(jar, 'theirs=1', 'http://other.example/');
  set(jar, 'safe=1; Secure', 'https://example.com/');
  for (let n = 0; n < 400; n++) set(jar, `n${n}=1`, `http://${n % 2 ? 'www.' : ''}example.com/`, 'script');
  t.equal(jar.list('example.com').length, 180);
  t.match(header(jar, 'https://example.com/'), /^safe=1;.*n398=1$/);
  t.equal(header(jar, 'http://other.example/'), 'theirs=1');
});

t.test(
  'no line reaches another site or breaks a header, and a copy made from the changes is the same',
  async (t) => {
    const parts = fc.constantFrom(
      ...'a|=|; | |Domain=|.|com|example.com|other.com|Path=/|Max-Age=|0|9|Secure|__Host-|\n|\r|\0|"|é'.split(
        '|',
      ),
    );
    const lines = fc.array(fc.array(parts, { maxLength: 12, size: 'max' }).map((list) => list.join('')));
    const holds = (all) => {
      const [jar, copy] = [new CookieJar([], () => 1), new CookieJar([], () => 1)];
      for (const line of all) copy.put(set(jar, line, 'https://www.example.com/'));
      const sent = header(jar, 'https://www.example.com/');
      return (
        header(jar, 'https://other.com/') === '' &&
        !/[\0\r\n]/.test(sent) &&
        sent === header(copy, 'https://www.example.com/')
      );
    };
    t.doesNotThrow(() => fc.assert(fc.property(lines, holds), { seed: 1, numRuns: 1000 }));
  },
);

t.test('cookies of one millisecond keep their order through a store that does not', async (t) => {
  const jar = new CookieJar([], () => 0);
  for (const line of ['b=1', 'c=2', 'a=3']) set(jar, line, 'http://example.com/');
  t.equal(header(new CookieJar(jar.list().reverse()), 'http://example.com/'), 'b=1; c=2; a=3');
});
