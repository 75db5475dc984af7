import t from 'tap';
import { isomorphicEncode, toUtf8Bytes } from '../../dist/web/bytes.js';
import { decode, htmlEncoding, scriptEncoding, styleEncoding } from '../../dist/web/charset.js';
import { attachment, filenameOf, isDownload } from '../../dist/web/download.js';
import { encodeQuery } from '../../dist/web/encode.js';
import { isOpaqueBlocked } from '../../dist/web/sniff.js';

t.test("a page's encoding", async (t) => {
  for (const [bytes, type, encoding] of [
    ['\xef\xbb\xbf<meta charset=koi8-r>', 'text/html; charset=gbk', 'utf-8'],
    ['<meta charset=koi8-r>', 'text/html; charset="latin1"', 'windows-1252'],
    ['<meta charset=koi8-r>', 'text/html; charset=nonsense', 'koi8-r'],
    [
      '<!-- <meta charset=gbk> --><META http-equiv=Content-Type content="text/html; charset=cp1251">',
      '',
      'windows-1251',
    ],
    ['<script>"<meta charset=gbk>"</script><meta name=x content="charset=gbk">', '', 'windows-1252'],
    ['<meta charset=utf-16>', '', 'utf-8'],
    ['caf\xe9 ', '', 'windows-1252'],
  ])
    t.equal(htmlEncoding(isomorphicEncode(bytes), type), encoding, `${bytes} as ${type}`);
  t.equal(scriptEncoding(isomorphicEncode('a'), 'text/javascript', 'cp1251'), 'windows-1251');
  t.equal(styleEncoding(isomorphicEncode('@charset "gbk";'), 'text/css', 'cp1251'), 'gbk');
  t.equal(decode(isomorphicEncode('\x80'), 'windows-1252'), '€');
});

t.test("a link's query is in the page's encoding, and no other part", async (t) => {
  t.equal(encodeQuery('/да?w=да#да', 'windows-1251'), '/да?w=%E4%E0#да');
  t.equal(encodeQuery('?w=日本', 'shift_jis'), '?w=%93%FA%96{');
  t.equal(encodeQuery('?w=日', 'windows-1252'), '?w=%26%2326085%3B');
  t.equal(encodeQuery('ws://x/?w=да', 'windows-1251'), 'ws://x/?w=да');
});

t.test("a download's name", async (t) => {
  const name = (disposition, suggested) =>
    filenameOf(
      new URL('http://x/a/l%C3%AFst.txt?q'),
      disposition ? { 'content-disposition': disposition } : {},
      suggested,
    );
  t.equal(name(), 'lïst.txt');
  t.equal(name('attachment', 'mine.txt'), 'mine.txt');
  t.equal(name(toUtf8Bytes('attachment; filename="план.txt"'), 'mine.txt'), 'план.txt');
  t.equal(name("attachment; filename=a; filename*=windows-1251''%E4%E0"), 'да');
  t.equal(name('attachment; filename="=?UTF-8?B?0LTQsA==?="'), 'да');
  t.equal(name('attachment; filename="../../etc/passwd"'), '_.._etc_passwd');
  t.equal(name(attachment('a "b"; 100%.план')), 'a "b"; 100%.план');
  const saves = (headers, status = 200) => isDownload({ status, headers });
  t.ok(saves({ 'content-type': 'application/zip' }));
  t.ok(saves({ 'content-type': 'text/html', 'content-disposition': 'ATTACHMENT' }));
  t.notOk(saves({ 'content-type': 'application/json', 'content-disposition': 'inline; filename=a' }));
  t.notOk(saves({ 'content-type': 'application/zip' }, 404));
});

t.test("another origin's documents and data cannot be embedded", async (t) => {
  const blocked = (type, body) =>
    isOpaqueBlocked({ 'content-type': type }, async () => isomorphicEncode(body));
  t.ok(await blocked('text/html', '<p>secret'));
  t.ok(await blocked('application/json', '{"token": 1}'));
  t.ok(await blocked('application/json', '[{"token": 1}]'));
  t.ok(await blocked('text/html', '<!-- a licence -->\n<!doctype html>secret'));
  const range = { 'content-type': 'text/html', 'content-range': 'bytes 3-8/9' };
  t.ok(await isOpaqueBlocked(range, async () => isomorphicEncode('secret')), 'nor a part of one');
  t.notOk(await blocked('text/html', '<!--\ncallback({})\n//-->'), 'a script in a comment');
  t.notOk(await blocked('text/html', 'callback({})'), 'a script under the wrong type');
  t.notOk(await blocked('image/svg+xml', '<svg/>'));
});
