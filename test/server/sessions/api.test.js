// One assertion or more for each statement of Rammerhead's API manual.
import t from 'tap';
import { isDictionary, shuffle } from '../../../dist/protocol/shuffle.js';
import { serveCli } from '../../helpers/cli.js';
import { serve, tempDir } from '../../helpers/server.js';
import { clientOf, send, serveSessions } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';

const UNKNOWN = 'a3f2c1d4e5b6a7f8c9d0e1f2a3b4c5d6';
const destination = await site(t);
const { get, open, port } = await serveSessions(t);
const statusAndText = async (sent) => {
  const { status, text } = await sent;
  return `${status} ${text}`;
};

t.test('nothing is served unless sessions are on', async (t) => {
  const { url } = await serve(t);
  for (const path of ['newsession', 'rammerhead.js', `${UNKNOWN}/${destination.url}`]) {
    t.equal((await send(url, path)).status, 404, path);
  }
});

t.test('/needpassword, and pwd on the routes that create, edit and delete', async (t) => {
  t.equal(await statusAndText(get('needpassword')), '200 false');
  t.match((await get('needpassword')).headers['content-type'], /^text\/plain/);
  const locked = await serveSessions(t, { logLevel: 'debug' }, { password: 'open sesame' });
  t.equal(await statusAndText(locked.get('needpassword')), '200 true');
  const id = await locked.open('pwd=open%20sesame');
  for (const path of ['newsession?', `editsession?id=${id}&`, `deletesession?id=${id}&`]) {
    t.equal(await statusAndText(locked.get(path)), '403 bad password', `${path} with none`);
    t.equal(
      await statusAndText(locked.get(`${path}pwd=Open%20sesame`)),
      '403 bad password',
      'it must match exactly',
    );
  }
  t.equal(
    await statusAndText(locked.get(`sessionexists?id=${id}`)),
    '200 exists',
    'the other routes need none',
  );
  for (const path of ['mainport', `api/shuffleDict?id=${id}`, 'rammerhead.js', `${id}/${destination.url}`]) {
    t.equal((await locked.get(path)).status, 200, path.replace(id, 'ID'));
  }

  const bearer = { headers: { authorization: 'Bearer open sesame' } };
  t.match(
    await statusAndText(locked.get('newsession', bearer)),
    /^200 [0-9a-f]{32}$/,
    'a Bearer header stands in',
  );
  const login = await locked.get('proxyctl/login', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"password":"open sesame"}',
  });
  const cookie = login.headers['set-cookie'][0].split(';')[0];
  t.equal(
    await statusAndText(locked.get(`editsession?id=${id}`, { headers: { cookie } })),
    '200 Success',
    'so does the cookie',
  );
  t.equal(await statusAndText(locked.get(`deletesession?id=${id}&pwd=open+sesame`)), '200 Success');
  t.notMatch(locked.logs.join(''), new RegExp(`sesame|${id}`), 'neither the password nor an id is logged');
});

t.test('/newsession gives a new id of 32 hex digits, stored at once', async (t) => {
  const server = await serveSessions(t);
  const ids = await Promise.all([1, 2, 3].map(async () => (await server.get('newsession')).text));
  t.equal(new Set(ids).size, 3);
  for (const id of ids) t.match(id, /^[0-9a-f]{32}$/);
  const other = await serveSessions(t, {}, { dir: server.dir });
  t.equal(await statusAndText(other.get(`sessionexists?id=${ids[0]}`)), '200 exists');
  t.equal((await get('newsession')).headers['cache-control'], 'no-store');
  t.equal(
    (await get('newsession', { headers: { 'sec-fetch-site': 'cross-site' } })).status,
    403,
    'not for another site',
  );
});

t.test('restrictSessionToIP binds a session to the address that made it', async (t) => {
  const elsewhere = { localAddress: '127.0.0.2' };
  t.equal((await get(`${await open()}/${destination.url}`, elsewhere)).status, 200, 'off by default');
  const bound = await serveSessions(t, { sessions: { restrictSessionToIP: true } });
  const id = await bound.open();
  t.equal((await bound.get(`${id}/${destination.url}`)).status, 200);
  const refused = '403 Sessions must come from the same IP';
  t.equal(await statusAndText(bound.get(`${id}/${destination.url}`, elsewhere)), refused);
  const claimed = { ...elsewhere, headers: { 'x-forwarded-for': '127.0.0.1' } };
  t.equal(
    await statusAndText(bound.get(`${id}/${destination.url}`, claimed)),
    refused,
    'a header is not believed',
  );
  const read = { ...elsewhere, method: 'POST', body: '{"type":"sync","fetch":true}' };
  t.equal(await statusAndText(bound.get(`syncLocalStorage?sessionId=${id}&origin=a`, read)), refused);
});

t.test('/editsession', async (t) => {
  t.equal(await statusAndText(get('editsession')), '400 not found');
  t.equal(await statusAndText(get(`editsession?id=${UNKNOWN}`)), '400 not found');
  const id = await open();
  const edit = (query) => statusAndText(get(`editsession?id=${id}&${query}`));
  const dictionary = async () => JSON.parse((await get(`api/shuffleDict?id=${id}`)).text);
  const first = await dictionary();
  t.ok(isDictionary(first), 'a new session shuffles');
  t.equal(await edit('enableShuffling=1'), '200 Success');
  t.equal(await dictionary(), first, '1 keeps the dictionary that there is');
  await edit('');
  t.equal(await dictionary(), first, 'and so does leaving it out');
  await edit('enableShuffling=0');
  t.equal(await dictionary(), null, '0 clears it');
  await edit('enableShuffling=1');
  t.ok(isDictionary(await dictionary()) && (await dictionary()) !== first, '1 then makes a new one');

  const proxy = await site(t);
  const isProxied = async () => {
    const before = proxy.seen.length;
    await get(`${id}/${destination.url}page`);
    return proxy.seen.length > before && proxy.seen.at(-1).url === `${destination.url}page`;
  };
  await edit(`httpProxy=127.0.0.1:${proxy.port}`);
  t.equal(await isProxied(), true, 'httpProxy is host:port');
  await edit('enableShuffling=1');
  t.equal(await isProxied(), false, 'leaving it out clears it');
  await edit(`httpProxy=http://me:p%2540ss@127.0.0.1:${proxy.port}`);
  t.equal(await isProxied(), true, 'http:// is stripped');
  t.equal(proxy.seen.at(-1).headers['proxy-authorization'], `Basic ${btoa('me:p@ss')}`);
  t.match(await edit('httpProxy=socks5://a:1'), /^400 httpProxy must be/);
  t.equal(await isProxied(), true, 'a refused edit changes nothing');
  await edit('httpProxy=');
  t.equal(await isProxied(), false, 'an empty one clears it');
});

t.test('/deletesession and /sessionexists', async (t) => {
  const id = await open();
  t.equal(await statusAndText(get('sessionexists')), '400 Must specify id parameter');
  t.equal(await statusAndText(get(`sessionexists?id=${id}`)), '200 exists');
  t.equal((await get(`deletesession?id=${id}`, { method: 'HEAD' })).status, 404, 'a HEAD deletes nothing');
  t.equal(await statusAndText(get(`deletesession?id=${id}`)), '200 Success');
  for (const query of [`?id=${id}`, '', '?id=../../etc']) {
    t.equal(await statusAndText(get(`deletesession${query}`)), '200 not found');
  }
  t.equal(await statusAndText(get(`sessionexists?id=${id}`)), '200 not found');
  t.equal((await get(`${id}/${destination.url}`)).status, 404);
});

t.test('/mainport is the port that visitors use', async (t) => {
  t.equal(await statusAndText(get('mainport')), `200 ${port}`);
  t.equal(
    await statusAndText((await serveSessions(t, { publicUrl: 'https://proxy.example/' })).get('mainport')),
    '200 443',
  );
  const headers = { 'x-forwarded-host': 'proxy.example:8443', 'x-forwarded-proto': 'https' };
  t.equal(
    await statusAndText((await serveSessions(t, { trustProxy: true })).get('mainport', { headers })),
    '200 8443',
  );
});

t.test('/api/shuffleDict, and pages at /<id>/<url>', async (t) => {
  const id = (await get('newsession')).text;
  for (const query of ['', `?id=${UNKNOWN}`, `?id=${id}`]) {
    t.equal(await statusAndText(get(`api/shuffleDict${query}`)), '400 Invalid session id', 'not open');
  }
  t.match((await get(`${id}/${destination.url}plain?a=1`)).text, '<title>/plain?a=1</title>');
  const dictionary = JSON.parse((await get(`api/shuffleDict?id=${id}`)).text);
  const shuffled = shuffle(`${destination.url}a%20b/c?d=e`, dictionary);
  t.match((await get(`${id}/${shuffled}`)).text, '<title>/a%20b/c?d=e</title>');
  t.match(
    (await get(`${id}/${shuffled.replace('//', '/')}`)).text,
    '/a%20b/c?d=e',
    'with merged slashes too',
  );
});

t.test('/syncLocalStorage', async (t) => {
  const id = await open();
  const post = (body, query = `sessionId=${id}&origin=https%3A%2F%2Fexample.com`, headers = {}) =>
    get(`syncLocalStorage?${query}`, {
      method: 'POST',
      headers,
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
  const json = async (...args) => JSON.parse((await post(...args)).text);
  const FETCH = { type: 'sync', fetch: true };

  const unopened = (await get('newsession')).text;
  for (const query of ['origin=a', `sessionId=${UNKNOWN}&origin=a`, `sessionId=${unopened}&origin=a`]) {
    t.equal(await statusAndText(post(FETCH, query)), '400 Invalid session id');
  }
  t.equal(await statusAndText(post(FETCH, `sessionId=${id}`)), '400 Invalid origin');
  t.equal(
    await statusAndText(post({ type: 'update', updateData: {} })),
    '400 must perform sync first on a new origin',
  );

  const before = Date.now();
  const first = await json(FETCH, undefined, { 'content-type': 'application/json' });
  t.strictSame(first.data, {});
  t.ok(first.timestamp >= before && first.timestamp <= Date.now());
  t.strictSame(
    await json(FETCH, undefined, { 'content-type': 'text/plain' }),
    first,
    'the empty record was stored',
  );

  t.strictSame(
    await json({ type: 'sync', timestamp: first.timestamp, data: { a: '1', b: '' } }),
    {},
    'as new wins',
  );
  const stale = await json({ type: 'sync', fetch: false, timestamp: first.timestamp - 1, data: { c: '3' } });
  t.strictSame(stale, { timestamp: first.timestamp, data: { a: '1', b: '' } }, 'older loses');
  const updated = await json('{"type":"update","updateData":{"b":"2","__proto__":"x"}}');
  t.strictSame(Object.keys(updated), ['timestamp']);
  const merged = `{"timestamp":${updated.timestamp},"data":{"a":"1","b":"2","__proto__":"x"}}`;
  t.equal((await post(FETCH)).text, merged, 'an update is merged');
  t.strictSame(await json({ type: 'sync', timestamp: 1, data: { z: '9' } }, `sessionId=${id}&origin=b`), {});
  t.strictSame((await json(FETCH, `sessionId=${id}&origin=b`)).data, { z: '9' }, 'each origin has its own');

  for (const [body, message] of [
    ['{', 'bad client body'],
    ['null', 'unknown type undefined'],
    [{ type: 'other' }, 'unknown type other'],
    [{ type: 'sync', data: {} }, 'must specify valid timestamp'],
    [{ type: 'sync', timestamp: Date.now() + 1e7, data: {} }, 'cannot specify timestamp in the future'],
    [{ type: 'sync', timestamp: 1 }, 'data must be an object'],
    [{ type: 'sync', timestamp: 1, data: { a: 1 } }, 'data[prop] must be a string'],
    [{ type: 'update' }, 'updateData must be an object'],
    [{ type: 'update', updateData: { a: 'x', b: '' } }, 'updateData[prop] must be a non-empty string'],
    [{ type: 'update', updateData: { a: 1 } }, 'updateData[prop] must be a non-empty string'],
  ]) {
    t.equal(await statusAndText(post(body)), `400 ${message}`);
  }
  t.equal((await post(FETCH)).text, merged, 'none of those changed it');

  const off = await serveSessions(t, { sessions: { disableLocalStorageSync: true } });
  const refused = off.get(`syncLocalStorage?sessionId=${await off.open()}&origin=a`, {
    method: 'POST',
    body: '{}',
  });
  t.equal(await statusAndText(refused), '404 server disabled localStorage sync');
});

t.test('/rammerhead.js is minified, unless DEVELOPMENT=1', async (t) => {
  const small = await get('rammerhead.js');
  t.equal(small.headers['content-type'], 'application/x-javascript');
  t.ok(small.text.length > 100_000 && small.text.split('\n').length < 200);
  t.equal((await get('rammerhead.js', { headers: { 'if-none-match': small.headers.etag } })).status, 304);

  const server = clientOf(await serveCli(t, [tempDir(t), '--sessions'], { env: { DEVELOPMENT: '1' } }));
  t.ok((await server.get('rammerhead.js')).text.split('\n').length > 10_000);
  await server.get(`${UNKNOWN}/${destination.url}`);
  await server.get('needpassword');
  t.match(server.output.stdout, '"level":"debug"');
});
