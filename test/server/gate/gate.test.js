import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { exposureWarning } from '../../../dist/server/gate/index.js';
import { safeNext } from '../../../dist/server/gate/login.js';
import { Origins } from '../../../dist/server/gate/origins.js';
import { Secrets } from '../../../dist/server/gate/secrets.js';
import { bareSocket, wisp } from '../../helpers/relays.js';
import { serve, until } from '../../helpers/server.js';

const password = 'open sésame';
const APP = 'https://app.test';

/** Unlike fetch, this sends any Host and adds no header. */
async function ask(server, path, headers = {}, { body, method = body ? 'POST' : 'GET' } = {}) {
  const [response] = await once(
    request(server.url + path, { method, headers, agent: false }).end(body),
    'response',
  );
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

const post = (server, path, password, headers) =>
  ask(
    server,
    `proxyctl/${path}`,
    { 'content-type': 'application/json', ...headers },
    { body: JSON.stringify({ password }) },
  );

/** `true` if every way into a relay lets these credentials in, or else the one status with which all refuse. */
async function entry(t, server, headers, query = '') {
  const socket = (opening) =>
    opening.then(
      () => true,
      (error) => error.status,
    );
  const http = async (path, passed) => {
    const { status } = await ask(server, path + query, headers);
    return status === passed || status;
  };
  const results = new Set([
    await socket(wisp(t, server, { headers, query })),
    await socket(bareSocket(t, server, {}, { headers, query })),
    await http('wisp/', 426),
    await http('bare/', 200),
    await http('bare/v3/', 400),
    await http('proxyctl/explain', 200),
  ]);
  return results.size === 1 ? [...results][0] : [...results];
}

t.test('who may use the relays', async (t) => {
  const server = await serve(t, { allowedOrigins: [`${APP}/`, 'null'], publicUrl: 'https://public.test/' });
  const rows = [
    [{}, true],
    [{ origin: `http://localhost:${server.port}` }, true],
    [{ origin: 'https://localhost', host: 'localhost:443' }, true],
    [{ origin: 'http://[::1]:9', host: '[::1]:9' }, true],
    [{ origin: 'https://public.test', host: 'public.test' }, true],
    [{ origin: APP, 'sec-fetch-site': 'cross-site' }, true],
    [{ origin: 'null' }, true],
    [{ 'sec-fetch-site': 'same-origin' }, true],
    [{ origin: 'https://host-was-replaced.test', 'sec-fetch-site': 'same-origin' }, true],
    [{ origin: 'http://localhost:9' }, 403],
    [{ origin: `${APP}.other.test` }, 403],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ origin: 'https://other.test', 'x-forwarded-host': 'other.test' }, 403],
    [{ origin: 'http://rebound.test', host: 'rebound.test' }, 403],
    [{ host: 'localhost.rebound.test' }, 403],
  ];
  for (const [headers, expected] of rows)
    t.equal(await entry(t, server, headers), expected, JSON.stringify(headers));
  t.equal(await entry(t, await serve(t), { origin: 'null' }), 403);
  t.equal((await ask(server, '', { host: 'rebound.test' })).status, 403);
});

t.test('any Host passes under trustProxy or a password', async (t) => {
  const headers = { host: 'inner.test', origin: APP, 'x-forwarded-host': 'app.test' };
  t.equal(await entry(t, await serve(t, { trustProxy: true }), headers), true);
  t.equal(
    await entry(t, await serve(t, {}, { password }), { host: 'a.test', authorization: `Bearer ${password}` }),
    true,
  );
});

t.test('forwarding headers count only under trustProxy', async (t) => {
  const headers = {
    host: 'inner:1',
    'x-forwarded-for': '192.0.2.1, 192.0.2.2:5, 192.0.2.3',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'a.test',
  };
  const read = (trustProxy) => {
    const origins = new Origins({ trustProxy, allowedOrigins: [] });
    const request = { headers, socket: { remoteAddress: '::ffff:127.0.0.1' } };
    return `${origins.clientAddress(request)} ${origins.publicOrigin(request)}`;
  };
  t.same([false, true, 2].map(read), [
    '127.0.0.1 http://inner:1',
    '192.0.2.3 https://a.test',
    '192.0.2.2 https://a.test',
  ]);
});

t.test('CORS and framing are for allowedOrigins alone', async (t) => {
  const server = await serve(t, { allowedOrigins: [APP] }, { password });
  const preflight = {
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'authorization',
  };
  for (const path of ['bare/v3/', 'wisp/', 'proxyctl/token', 'proxyctl/explain']) {
    t.match(await ask(server, path, { origin: APP, ...preflight }, { method: 'OPTIONS' }), {
      status: 204,
      headers: { 'access-control-allow-origin': APP, 'access-control-allow-headers': 'authorization' },
    });
    const foreign = await ask(
      server,
      path,
      { origin: 'https://other.test', ...preflight },
      { method: 'OPTIONS' },
    );
    t.same([foreign.status, foreign.headers['access-control-allow-origin']], [403, undefined]);
  }
  t.match(await ask(server, 'wisp/', { origin: APP }), {
    status: 401,
    headers: { 'access-control-allow-origin': APP },
  });
  const { headers } = await ask(server, 'proxyctl/login');
  t.same(
    [headers['content-security-policy'], headers['x-frame-options']],
    [`frame-ancestors 'self' ${APP}`, undefined],
  );
  t.match((await ask(await serve(t), '')).headers, {
    'content-security-policy': /^frame-ancestors 'self'$/,
    'x-frame-options': 'SAMEORIGIN',
  });
});

t.test('cookies and tokens hold on any server with the same password', async (t) => {
  const settings = { basePath: '/web/', allowedOrigins: [APP] };
  const [issuer, server, other] = await Promise.all(
    [password, password, 'other'].map((password) => serve(t, settings, { password })),
  );
  const [setCookie] = (await post(issuer, 'login', password)).headers['set-cookie'];
  t.match(
    setCookie,
    /^proxyctl_login=[^;]+; Path=\/web\/; Max-Age=\d+; HttpOnly; SameSite=Lax; Priority=High$/,
  );
  t.match(
    (await post(issuer, 'login', password, { origin: `https://localhost:${issuer.port}` })).headers[
      'set-cookie'
    ],
    [/; Secure$/],
  );
  const cookie = `a=1; proxyctl_login=planted; ${setCookie.split(';')[0]}`;
  const { token, expiresIn } = JSON.parse((await post(issuer, 'token', password, { origin: APP })).body);
  t.equal(expiresIn, 3600);
  const expired = new Secrets(password).issue('token', Date.now() - 3_601_000);
  const rows = [
    [{}, '', 401],
    [{ cookie }, '', true],
    [{ authorization: `Bearer ${password}` }, '', true],
    [{ authorization: `bearer ${Buffer.from(password).toString('latin1')}` }, '', true],
    [{ authorization: `Bearer ${token}` }, '', true],
    [{ origin: APP }, `?token=${token}`, true],
    [{}, `?token=${token}/`, true],
    [{ authorization: 'Bearer wrong' }, '', 401],
    [{}, `?token=${expired}`, 401],
    [{}, `?token=${token.replace('v1.', 'v1.9')}`, 401],
    [{ cookie: `proxyctl_login=${token}` }, '', 401],
    [{ cookie, origin: APP }, '', 401],
    [{ cookie, origin: 'https://other.test' }, `?token=${token}`, 403],
  ];
  for (const [n, [headers, query, expected]] of rows.entries())
    t.equal(await entry(t, server, headers, query), expected, `row ${n}`);
  t.equal(await entry(t, other, { cookie }, `?token=${token}`), 401);
  t.notMatch([issuer, server].flatMap(({ logs }) => logs).join(), /sésame|v1\./);
});

t.test('what is open, and the way to the login page and back', async (t) => {
  const server = await serve(t, {}, { password });
  for (const path of [
    'healthz',
    'proxyctl/login',
    'proxyctl/manifest.json',
    'proxyctl/client.js',
    'proxyctl-sw.js?engine=scramjet',
  ]) {
    t.equal((await ask(server, path, { accept: 'text/html' })).status, 200, path);
  }
  const { location } = (await ask(server, '?url=a%26b', { accept: 'text/html' })).headers;
  const submit = (password, headers) =>
    ask(
      server,
      location.slice(1),
      { 'content-type': 'application/x-www-form-urlencoded', ...headers },
      { body: `${new URLSearchParams({ password })}` },
    );
  t.match(await submit('wrong'), { status: 401, body: /role="alert">The password is wrong/ });
  t.match(await submit(password), { status: 303, headers: { location: '/?url=a%26b' } });
  t.equal((await submit(password, { origin: 'https://other.test' })).status, 403);
  t.equal((await post(server, 'token', 7)).status, 400);
  t.equal((await post(server, 'token', 'wrong')).status, 401);
  for (const next of [
    '//other.test',
    '/\\other.test',
    '/.//other.test',
    '/\t/other.test',
    'https://other.test',
    ['/a'],
  ]) {
    t.equal(safeNext(next, '/'), '/', JSON.stringify(next));
  }
});

t.test('guesses are slowed for the guesser alone, right ones included', async (t) => {
  const server = await serve(t, { trustProxy: true }, { password });
  const from = (n) => ({ 'x-forwarded-for': `127.0.1.${n}` });
  const guesses = Array.from({ length: 60 }, () => post(server, 'token', 'wrong', from(1)));
  t.equal((await post(server, 'token', password, from(2))).status, 200);
  const statuses = (await Promise.all(guesses)).map(({ status }) => status);
  t.ok(statuses.filter((status) => status === 429).length >= 30, statuses.join());
  server.context.gate.limits.client('127.0.1.1').guesses.take(100);
  t.equal((await post(server, 'token', password, from(1))).status, 429);
  const many = Array.from({ length: 40 }, () =>
    ask(server, 'bare/', { ...from(2), authorization: `Bearer ${password}` }),
  );
  t.ok((await Promise.all(many)).every(({ status }) => status === 200));
});

t.test('a login whose body never ends is dropped', async (t) => {
  const server = await serve(t, { limits: { connectSeconds: 1 } }, { password });
  const headers = { 'content-type': 'application/json', 'content-length': 100 };
  const posts = ['login', 'token'].map((path) =>
    request(`${server.url}proxyctl/${path}`, { method: 'POST', headers, agent: false }).on('error', () => {}),
  );
  for (const unfinished of posts) unfinished.write('{');
  await t.resolves(until(() => posts.every(({ destroyed }) => destroyed)));
});

t.test("over a host application's HTTP/2, our own page is known by :authority", async (t) => {
  const origins = new Origins({ allowedOrigins: [] });
  const sender = (origin) => origins.sender({ headers: { ':authority': 'a.test', origin } });
  t.same(['https://a.test', APP].map(sender), ['own', 'foreign']);
});

t.test('a public address with no password earns a warning', async (t) => {
  t.match(exposureWarning({ host: '0.0.0.0' }), /PROXYCTL_PASSWORD/);
  t.same([{ host: '::1' }, { host: 'localhost' }, { host: '::', password }].map(exposureWarning), [
    undefined,
    undefined,
    undefined,
  ]);
});
