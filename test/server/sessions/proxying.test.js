import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { brotliCompressSync, deflateRawSync, gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { WebSocket } from 'ws';
import { serveCli } from '../../helpers/cli.js';
import { listen, tempDir, until } from '../../helpers/server.js';
import { clientOf, serveSessions, settingsIn, writesCookie } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';
import { makeCertificate } from '../../helpers/tls.js';

const PLAIN = 'enableShuffling=0';
const PAGE = { headers: { accept: 'text/html' } };
const reply =
  (headers, body = '', status = 200) =>
  (_, response) =>
    response.writeHead(status, headers).end(body);
const server = await serveSessions(t);
const { get, open } = server;

async function echo(url, options) {
  const socket = new WebSocket(url.replace('http://localhost', 'ws://127.0.0.1'), ['one', 'two'], options);
  await once(socket, 'open');
  socket.send('hello');
  const [data] = await once(socket, 'message');
  socket.send('bye');
  const [code] = await once(socket, 'close');
  return [String(data), socket.protocol, code];
}

t.test('cookies stay on the server, by the rules of a browser', async (t) => {
  const { url, seen } = await site(t, {
    '/set': (request, response) =>
      reply({ 'set-cookie': new URL(request.url, url).searchParams.getAll('c') })(request, response),
  });
  const [id, other] = [await open(), await open()];
  const set = (...cookies) => get(`${id}/${url}set?${new URLSearchParams(cookies.map((one) => ['c', one]))}`);
  const sent = async (path, session = id) => (
    await get(`${session}/${url}${path}`),
    seen.at(-1).headers.cookie
  );
  await set(
    'a=1',
    'b=2; Path=/deep; HttpOnly',
    'c=3; Domain=elsewhere.test',
    '__Host-d=4',
    'e=5; Max-Age=1000',
  );
  t.equal(await sent(''), 'a=1; e=5');
  t.equal(await sent('deep/er'), 'b=2; a=1; e=5');
  t.equal(await sent('', other), undefined, 'another session has its own');
  await set('a=new', 'e=; Max-Age=0');
  t.equal(await sent(''), 'a=new');
  const { cookies } = settingsIn((await get(`${id}/${url}deep/`, PAGE)).text).cookies;
  t.strictSame(
    cookies.map(({ name, value }) => `${name}=${value}`),
    ['a=new', 'b='],
    'no HttpOnly value for the page',
  );
  await get(`${id}!a!2/${url}`);
  t.equal(seen.at(-1).headers.cookie, undefined, 'credentials: omit');
});

t.test("a script's change to a cookie is applied once, however late a request brings it", async (t) => {
  const { url, seen } = await site(t, { '/set': reply({ 'set-cookie': 'a=server' }) });
  const id = await open();
  const bring = async (value, serial) => {
    const cookie = writesCookie(id, url, `a=${value}`, serial);
    await get(`${id}/${url}`, { headers: { cookie } });
    return seen.at(-1).headers.cookie;
  };
  t.equal(await bring('second', 2), 'a=second');
  t.equal(await bring('first', 1), 'a=second');
  await get(`${id}/${url}set`);
  t.equal(await bring('second', 2), 'a=server');
  t.equal(await bring('third', 3), 'a=third');
});

t.test('a page is rewritten for the URL that visitors use', async (t) => {
  const html =
    '<!doctype html><a href="b?c#d">x</a><img srcset="a,1.png 1x"><video poster="/p.png"></video><form action="s"></form><meta http-equiv="refresh" content="5;URL=n">';
  const { url } = await site(t, { '/a/': html, '/moved': reply({ location: '/a/' }, '', 302) });
  const forwarded = { 'x-forwarded-host': 'proxy.example', 'x-forwarded-proto': 'https' };
  for (const [settings, headers] of [
    [{ publicUrl: 'https://proxy.example/web/' }, {}],
    [{ trustProxy: true }, forwarded],
  ]) {
    const { get, open } = await serveSessions(t, { basePath: '/web/', ...settings });
    const id = await open(PLAIN);
    const root = `https://proxy.example/web/${id}`;
    const { text } = await get(`${id}/${url}a/`, { headers });
    for (const part of [
      'src="https://proxy.example/web/rammerhead.js?v=',
      `href="${root}/${url}a/b?c#d"`,
      `srcset="${root}/${url}a/a,1.png 1x"`,
      `content="5; url=${root}/${url}a/n"`,
      `poster="${root}/${url}p.png"`,
      `action="${root}!f/${url}a/s"`,
    ]) {
      t.ok(text.includes(part), part.replace(id, 'ID'));
    }
    t.equal((await get(`${id}/${url}moved`, { headers })).headers.location, `${root}/${url}a/`);
  }
});

t.test('a path that escaped the rewriter goes to the site, and only for its pages', async (t) => {
  const { url } = await site(t);
  const id = await open(PLAIN);
  const origin = `http://127.0.0.1:${server.port}`;
  const stray = await get('index.html?x', { headers: { referer: `${origin}/${id}/${url}a/b` } });
  t.match(stray, { status: 307, headers: { location: `${origin}/${id}/${url}index.html?x` } });
  t.equal((await get('index.html', { headers: { referer: `${origin}/` } })).status, 200);
});

t.test('compressions and charsets', async (t) => {
  const page = '<title>é</title><a href="/x">';
  const type = { 'content-type': 'text/html; charset=utf-8' };
  const { url } = await site(t, {
    '/gzip': reply({ ...type, 'content-encoding': 'gzip' }, gzipSync(page)),
    '/br': reply({ ...type, 'content-encoding': 'br' }, brotliCompressSync(page)),
    '/deflate': reply({ ...type, 'content-encoding': 'deflate' }, deflateRawSync(page)),
    '/cyrillic': reply(
      { 'content-type': 'text/html' },
      Buffer.from('<meta charset=koi8-r><p>\xc1&euro;', 'latin1'),
    ),
    '/latin.js': reply(
      { 'content-type': 'text/javascript; charset=latin1' },
      Buffer.from('top.x="\xe9"', 'latin1'),
    ),
    '/bomb': reply({ ...type, 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(49 << 20))),
  });
  const id = await open();
  for (const name of ['gzip', 'br', 'deflate']) {
    t.match((await get(`${id}/${url}${name}`)).text, /<title>é<.*_rhs/, name);
  }
  const packed = await get(`${id}/${url}br`, { headers: { 'accept-encoding': 'gzip, br' } });
  t.match(String(gunzipSync(packed.body)), '<title>é<');
  const cyrillic = await get(`${id}/${url}cyrillic`);
  t.equal(cyrillic.headers['content-type'], 'text/html; charset=koi8-r');
  t.match(cyrillic.body.toString('latin1'), '<p>\xc1&euro;');
  t.match((await get(`${id}!s/${url}latin.js`)).text, '.x="é"');
  t.match(await get(`${id}/${url}bomb`), { status: 502, headers: { 'x-proxyctl-error': 'too-large' } });
});

t.test('uploads and downloads pass unchanged, and stream', async (t) => {
  const data = randomBytes(8 << 20);
  const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
  let endless;
  const { url } = await site(t, {
    '/up': (_, response, body) => response.end(hash(body)),
    '/down': reply(
      { 'content-disposition': 'attachment; filename=a.html', 'content-type': 'text/html' },
      data,
    ),
    '/endless': (_, response) => (endless = response).write('first'),
  });
  const id = await open();
  for (const [method, headers] of [
    ['POST', {}],
    ['DELETE', { 'transfer-encoding': 'chunked' }],
  ]) {
    t.equal((await get(`${id}/${url}up`, { method, headers, body: data })).text, hash(data), method);
  }
  t.equal(hash((await get(`${id}/${url}down`, PAGE)).body), hash(data));
  const [response] = await once(http.get(`${server.url}${id}/${url}endless`, { family: 4 }), 'response');
  t.equal(String((await once(response, 'data'))[0]), 'first');
  response.destroy();
  await once(endless, 'close');
  await until(() => server.context.stats.relays.session.streams === 0);
  t.ok(server.context.stats.relays.session.bytesUp >= 2 * data.length);
});

t.test('a download that is offered to a frame can be fetched from any process', async (t) => {
  const { url, seen } = await site(t, { '/file': reply({ 'content-disposition': 'attachment' }, 'bytes') });
  const id = await open();
  const headers = { ...PAGE.headers, cookie: `proxyctl-collector.${id}=1` };
  const offered = await get(`${id}/${url}file`, { headers });
  t.equal(offered.status, 204);
  const [, ticket] = /proxyctl-download\.\w+\.\d=([\w-]+):/.exec(offered.headers['set-cookie']);
  const path = `${id}*${ticket}!e/${url}file`;
  const other = await serveSessions(t, {}, { dir: server.dir });
  t.strictSame([(await get(path)).text, seen.length], ['bytes', 1]);
  t.strictSame([(await other.get(path)).text, seen.length], ['bytes', 2]);
  t.equal(
    (await get(`${id}/${url}file`, { headers, method: 'POST' })).text,
    'bytes',
    'a POST is never repeated',
  );
});

t.test('a WebSocket has its protocol, cookies, origin and close code', async (t) => {
  const { url, seen } = await site(t, {
    '/set': reply({ 'set-cookie': ['a=1; SameSite=None; Secure', 'lax=1'] }),
  });
  const id = await open();
  await get(`${id}/${url}set`);
  const own = { origin: `http://127.0.0.1:${server.port}` };
  t.strictSame(await echo(`${server.url}${id}!w!s*app.example/${url}ws?x`, own), ['hello', 'two', 4001]);
  t.match(seen.at(-1), { url: '/ws?x', headers: { cookie: /^a=1$/, origin: 'https://app.example' } });
  await t.rejects(echo(`${server.url}${id}!w!a/${url}`, { origin: 'http://third-party.test' }), /403/);
  await t.rejects(echo(`${server.url}${'0'.repeat(32)}!w!a/${url}`), /404/);
  await until(() => server.context.stats.relays.session.connections === 0);
});

t.test('HTTPS: HTTP/2, HTTP/1.1, WebSockets and a tunnel', async (t) => {
  const tls = makeCertificate(t);
  const { url } = await site(
    t,
    {
      '/version': (request, response, body) => response.end(request.httpVersion + body),
      '/set': reply({ 'set-cookie': ['a=1; Secure', 'b=2'] }),
      '/cookie': (request, response) => response.end(request.headers.cookie),
      '/leave': (request, response) => (response.end(), request.stream.session.close()),
    },
    tls,
  );
  t.match(
    await get(`${await open()}/${url}`),
    { status: 502, headers: { 'x-proxyctl-error': 'tls' } },
    'an unknown root',
  );

  const start = async (sessions) => {
    const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify({ sessions }) });
    return clientOf(
      await serveCli(t, [dir, '--sessions', '--allow-private'], { env: { NODE_EXTRA_CA_CERTS: tls.caFile } }),
    );
  };
  const trusting = await start({});
  const id = await trusting.open();
  const text = async (path, options) => (await trusting.get(`${id}/${url}${path}`, options)).text;
  t.strictSame(await Promise.all([text('version'), text('version', { method: 'PUT', body: '!' })]), [
    '2.0',
    '2.0!',
  ]);
  await text('set');
  await text('leave');
  t.equal(await text('cookie'), 'a=1; b=2', 'on a new connection');
  t.strictSame(await echo(`${trusting.url}${id}!w!a/${url}`), ['hello', 'two', 4001]);

  const older = https.createServer(tls, (request, response) => response.end(request.httpVersion));
  const olderUrl = `${id}/https://localhost:${await listen(t, older)}/`;
  const responses = await Promise.all([1, 2, 3].map(() => trusting.get(olderUrl)));
  t.strictSame(
    responses.map((one) => one.text),
    ['1.1', '1.1', '1.1'],
  );
  const misnamed = https.createServer(tls);
  await once(misnamed.listen(0, '127.0.0.2'), 'listening');
  t.teardown(() => misnamed.close());
  t.match(
    (await trusting.get(`${id}/https://127.0.0.2:${misnamed.address().port}/`)).text,
    'ALTNAME',
    'a wrong name',
  );

  const tunnels = [];
  const proxy = http.createServer().on('connect', (request, socket) => {
    tunnels.push(request.url);
    const far = connect(new URL(url).port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const end of [socket, far])
      end.on('error', () => {}).on('close', () => (socket.destroy(), far.destroy()));
    socket.pipe(far).pipe(socket);
  });
  await trusting.get(`editsession?id=${id}&httpProxy=127.0.0.1:${await listen(t, proxy)}`);
  t.equal(await text('version'), '2.0');
  t.equal(tunnels.length, 1);

  const plain = await start({ disableHttp2: true });
  t.equal((await plain.get(`${await plain.open()}/${url}version`)).text, '1.1');
});

t.test('the server applies CORS, since the browser cannot', async (t) => {
  const { url } = await site(t, { '/any': reply({ 'access-control-allow-origin': '*' }) });
  const id = await open();
  const status = async (credentials, path) =>
    (await get(`${id}!a!${credentials}!app.example/${url}${path}`)).headers['x-proxyctl-error'];
  t.equal(await status(1, 'any'), undefined);
  t.equal(await status(0, 'any'), 'cors', 'not with cookies');
  t.equal(await status(1, 'closed'), 'cors');
});

for (const scriptCache of ['memory', 'disk']) {
  t.test(`rewritten scripts are cached in ${scriptCache}, for all sessions, up to a size`, async (t) => {
    const source = (name, size = 3000) => `import "./${name}.js"; location; /*${'.'.repeat(size)}*/`;
    const routes = Object.fromEntries([...'abcde'].map((name) => [`/${name}.js`, source(name)]));
    const { url } = await site(t, {
      ...routes,
      '/large.js': source('large', 300_000),
      '/broken.js': 'let = = location',
    });
    const { get, open, logs, dir } = await serveSessions(t, {
      logLevel: 'debug',
      sessions: { scriptCache, scriptCacheBytes: 10_000 },
    });
    const isCached = async (name) => {
      const id = await open(PLAIN);
      t.match(
        (await get(`${id}!s/${url}${name}.js`)).text,
        `/${id}!s/${url}${name}.js"; __pc.value(location)`,
      );
      return logs.findLast((line) => /script/.test(line)).includes('from the cache');
    };
    t.strictSame([await isCached('a'), await isCached('a')], [false, true]);
    for (const name of 'bcde') await isCached(name);
    t.strictSame([await isCached('e'), await isCached('a')], [true, false], 'the oldest made room');
    t.strictSame(
      [await isCached('large'), await isCached('large')],
      [false, false],
      'one that is too large, on a thread',
    );
    const broken = await get(`${await open()}!s/${url}broken.js`);
    t.match(broken, { text: /^let = = location$/, headers: { 'x-proxyctl-rewrite': 'failed' } });
    if (scriptCache === 'memory') return;
    const files = readdirSync(join(dir, '.proxyctl/scripts')).map((name) =>
      join(dir, '.proxyctl/scripts', name),
    );
    t.ok(files.reduce((sum, file) => sum + statSync(file).size, 0) <= 10_000);
    for (const file of files) writeFileSync(file, '{"vers');
    t.equal(await isCached('a'), false, 'a damaged entry is made again');
  });
}
