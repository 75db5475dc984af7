// Site hosts are same-site with the front end: their requests carry its cookie, and they can set cookies beside it.
import t from 'tap';
import { LABEL, loopbackClient } from '../../helpers/hosts.js';
import { serve } from '../../helpers/server.js';
import { PASSWORD as password, SITES_HOST } from './tools.js';

const { ask, upgrade } = loopbackClient(t);
const body = JSON.stringify({ password });

async function loggedIn(t, name, settings) {
  const all = { sitesHost: SITES_HOST, sessions: { enabled: true }, ...settings };
  const { port } = await serve(t, all, { password });
  const [origin, site] = [name, `${LABEL}.${name}`].map((host) => `http://${host}:${port}`);
  const setCookie = (await ask(`${origin}/proxyctl/login`, {}, { body })).headers['set-cookie'];
  const [cookie] = setCookie.split(';');
  const session = (await ask(`${origin}/newsession`, { cookie })).body;
  return { port, origin, site, cookie, setCookie, session };
}

/** The status of each route that does something for a visitor. */
async function statuses({ origin, session }, headers) {
  const status = async (path, init) => (await ask(`${origin}/${path}`, headers, init)).status;
  return {
    wisp: await upgrade(`${origin}/wisp/`, headers),
    bareSocket: await upgrade(`${origin}/bare/v3/`, headers),
    bare: await status('bare/'),
    explain: await status('proxyctl/explain'),
    move: await status('proxyctl/move'),
    login: await status('proxyctl/login', { body }),
    token: await status('proxyctl/token', { body }),
    newSession: await status('newsession'),
    editSession: await status(`editsession?id=${session}`),
    deleteSession: await status(`deletesession?id=${LABEL}`),
    sessionPage: await status(`${session}/http://probe.proxyctl.invalid/echo`, { body }),
  };
}

const unlike = (all, pattern) => Object.entries(all).filter(([, status]) => !pattern.test(status));

for (const [name, allowedOrigins] of [
  [SITES_HOST, []],
  [SITES_HOST, ['*']],
  ['proxy.localhost', []],
]) {
  t.test(`a page under ${name}, with allowedOrigins [${allowedOrigins}]`, async (t) => {
    const server = await loggedIn(t, name, { allowedOrigins });
    const { origin, site, cookie } = server;
    t.same(unlike(await statuses(server, { cookie, origin }), /101|200/), [], 'the front end gets in');

    const sameSite = { cookie, 'sec-fetch-site': 'same-site' };
    const ways = {
      'a fetch': { ...sameSite, origin: site },
      'a WebSocket, which has no Sec-Fetch-Site': { cookie, origin: site },
      'an image': { ...sameSite, referer: `${site}/` },
      'an image with no referrer': sameSite,
      'with the password': { origin: site, authorization: `Bearer ${password}` },
      'from the runtime host': { cookie, origin: site.replace(LABEL, 'runtime') },
      'with a last dot': { cookie, origin: site.replace(/:\d+$/, '.$&') },
    };
    for (const [way, headers] of Object.entries(ways))
      t.same(unlike(await statuses(server, headers), /403/), [], way);

    const asking = { origin: site, 'access-control-request-method': 'GET' };
    const preflight = await ask(`${origin}/bare/v3/`, asking, { method: 'OPTIONS' });
    t.same([preflight.status, preflight.headers['access-control-allow-origin']], [403, undefined]);
    const { wisp, bare, move, newSession } = await statuses(server, { ...sameSite, origin: 'null' });
    t.same(unlike({ wisp, bare, move, newSession }, /40[13]/), [], 'a sandboxed frame cannot use the cookie');

    const { headers } = await ask(`${origin}/`, sameSite);
    t.notMatch(headers['content-security-policy'], name, 'it cannot frame the front end');
    t.match(headers['content-security-policy'], "frame-ancestors 'self'");
  });
}

t.test('cookies that a site host sets on the domain', async (t) => {
  const { origin, cookie, setCookie } = await loggedIn(t, SITES_HOST);
  t.notMatch(setCookie, /domain=/i, 'the login is not sent to site hosts');
  t.match(setCookie, 'HttpOnly');

  const opens = (cookie) => upgrade(`${origin}/wisp/`, { origin, cookie });
  const planted = ['', 'x', `v1.9999999999.${'A'.repeat(43)}`].map((value) => `proxyctl_login=${value}`);
  const many = Array.from({ length: 25 }, (_, at) => `n${at}=${'x'.repeat(4000)}`);
  t.equal(await opens(planted.join('; ')), 401, 'they log nobody in');
  t.equal(await opens([...planted, 'nameless', cookie, ...planted].join('; ')), 101, 'or out');
  t.equal(await opens([...many, cookie].join('; ')), 101);
});

t.test("only the front end clears a site host's storage", async (t) => {
  const { origin, site } = await loggedIn(t, SITES_HOST);
  const clears = async (headers) =>
    (await ask(`${site}/__proxyctl/clear`, headers)).headers['clear-site-data'];
  t.equal(await clears({ origin }), '"storage"');
  for (const headers of [{}, { origin: 'null' }, { origin: site.replace(LABEL, 'other') }])
    t.equal(await clears(headers), undefined);
});

t.test('the move from localhost', async (t) => {
  const { port, origin, site, cookie } = await loggedIn(t, 'proxy.localhost');
  const from = `http://localhost:${port}`;
  const { pass } = JSON.parse((await ask(`${from}/proxyctl/move`, { cookie })).body);
  const form = { body: String(new URLSearchParams({ next: '//other.test/', data: '</script><b>' })) };
  const move = (sender, pass, to = origin) =>
    ask(`${to}/proxyctl/move?pass=${pass}`, { origin: sender }, form);

  const moved = await move(from, pass);
  t.match(moved, {
    status: 200,
    headers: { 'set-cookie': /^proxyctl_login=/ },
    body: 'location.replace("/")',
  });
  t.notMatch(moved.body, '<b>');
  t.equal((await move(from, cookie.split('=')[1])).status, 401, 'it needs a pass of its own kind');
  for (const sender of [site, 'null', 'http://localhost:1', `http://other.test:${port}`])
    t.equal((await move(sender, pass)).status, 403, sender);
  t.equal((await move(from, pass, `http://${SITES_HOST}:${port}`)).status, 403, 'never to a public name');
});
