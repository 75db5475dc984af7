import t from 'tap';
import { readUrlInput } from '../../dist/protocol/url-input.js';

const read = (text) => readUrlInput(text, 'https://search.test/?q=%s');

t.test('URLs', async (t) => {
  const cases = {
    'example.com': 'https://example.com/',
    '  https://example.com/a b \n': 'https://example.com/a%20b',
    '\u00a0HTTP://Example.com\u200b': 'http://example.com/',
    'example.com/a b?c=d@e': 'https://example.com/a%20b?c=d@e',
    '//example.com/x': 'https://example.com/x',
    localhost: 'http://localhost/',
    'localhost:3000': 'http://localhost:3000/',
    'nas:5000/files': 'http://nas:5000/files',
    'example.com:8443': 'https://example.com:8443/',
    '192.0.2.1': 'http://192.0.2.1/',
    '[::1]:80': 'http://[::1]/',
    'пример.рф': 'https://xn--e1afmkfd.xn--p1ai/',
    '例え。テスト': 'https://xn--r8jz45g.xn--zckzah/',
    'probe.proxyctl.invalid': 'http://probe.proxyctl.invalid/',
  };
  for (const [text, href] of Object.entries(cases))
    t.same([read(text).kind, read(text).url.href], ['url', href], text);
});

t.test('searches', async (t) => {
  for (const text of [
    'a b.c',
    'cats',
    '3.14',
    '42',
    '10:30',
    'me@example.com',
    'site:example.com x',
    'c++ & $& 50%',
    'v1.2',
  ]) {
    t.same([read(text).kind, read(text).url?.searchParams.get('q')], ['search', text], text);
  }
});

t.test('what must never run', async (t) => {
  for (const text of [
    'javascript:alert(1)',
    ' JaVa\tScript:1',
    '\0javascript://a.b/%0a1',
    'data:text/html,x',
    'file:///etc/passwd',
    'blob:http://a/b',
    'ftp://a.b',
    'http://',
    '',
  ]) {
    t.equal(read(text).kind, 'refused', JSON.stringify(text));
  }
});
