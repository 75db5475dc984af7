import { LABEL } from '../../helpers/hosts.js';

export const PASSWORD = 'sesame';
export const SITES_HOST = 'proxy.test';

const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate' };
const OF_THE_FRONT_END = [
  ...['', 'index.html', 'healthz', 'metrics', 'proxyctl-sw.js', 'scramjet/x', 'wisp/', 'bare/', 'bare/v3/'],
  ...['login', 'token', 'move', 'explain', 'manifest.json', 'client.js', 'doctor'].map(
    (name) => `proxyctl/${name}`,
  ),
  ...['newsession', 'needpassword', `${LABEL}/http://probe.proxyctl.invalid/`],
];

/** The site hosts of the front end at `url` give their own files, and nothing else, even with the password. */
export async function checkSiteHost(t, { ask, upgrade }, url, hostPaths = []) {
  const { protocol, port, pathname: base } = new URL(url);
  const site = `${protocol}//${LABEL}.${SITES_HOST}:${port}`;

  const ping = await ask(`${site}/__proxyctl/ping`);
  t.has(JSON.parse(ping.body), { name: 'proxyctl', sitesHost: SITES_HOST, basePath: base });
  t.match(await ask(`${site}/__proxyctl/worker.js`), {
    status: 200,
    headers: { 'service-worker-allowed': '/', 'content-type': /javascript/ },
  });
  for (const name of ['bootstrap.js', 'site-worker.js', 'page.js']) {
    const script = await ask(`${site.replace(LABEL, 'runtime')}/__proxyctl/${name}`);
    t.match(script, { status: 200, headers: { 'content-type': /javascript/ } }, name);
  }
  const bootstrap = await ask(`${site}/__proxyctl/link`, NAVIGATION);
  t.match(bootstrap.body, 'bootstrap.js');
  t.notOk(bootstrap.headers['x-frame-options'], 'the front end can frame it');

  // The forwarded name is one that a page may add to its own requests.
  const able = { authorization: `Bearer ${PASSWORD}`, 'x-forwarded-host': new URL(url).host };
  const served = [];
  for (const path of [...OF_THE_FRONT_END.map((path) => base + path), ...hostPaths]) {
    const [page, ...others] = await Promise.all([
      ask(site + path, { ...able, ...NAVIGATION }),
      ask(site + path, able),
      ask(site + path, able, { body: JSON.stringify({ password: PASSWORD }) }),
      ask(site + path, { ...able, 'access-control-request-method': 'GET' }, { method: 'OPTIONS' }),
    ]);
    const isOurs = ({ status, body }) => status === 404 && body.includes('stands for a proxied site');
    if (page.body !== bootstrap.body || !others.every(isOurs)) served.push(path);
    if ((await upgrade(site + path, able)) !== 404) served.push(`WebSocket ${path}`);
  }
  t.same(served, [], 'no other route answers there');

  const { authorization } = able;
  t.equal(await upgrade(`${url}wisp/`, { authorization }), 101, 'the front end has its relay');
  t.equal(await upgrade(`${url}wisp/`, { authorization, origin: site }), 403, 'but not for a site host');
}
