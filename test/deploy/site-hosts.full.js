// The isolated engine in public: the generated files on the real servers, over HTTPS, with a password.
import { join } from 'node:path';
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { deploy } from '../helpers/deployment.js';
import { loopbackClient } from '../helpers/hosts.js';
import { needs } from '../helpers/programs.js';
import { tempDir, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';
import { checkSiteHost, PASSWORD, SITES_HOST } from '../server/sites/tools.js';

const PIXEL = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>';
const image = (_request, response) => response.writeHead(200, { 'content-type': 'image/svg+xml' }).end(PIXEL);
const data = (_request, response) =>
  response.writeHead(200, { 'access-control-allow-origin': '*' }).end('data');

/** Two plain HTTP sites, by names that the browser does not count as secure, as it does loopback. */
async function plainSites(t) {
  const routes = { '/a.svg': image, '/data': data, '/a.js': 'self.ran = (self.ran ?? 0) + 1' };
  const [other, own] = [await site(t, routes), await site(t, routes)];
  [own.url, other.url] = [`http://shop.test:${own.port}/`, `http://cdn.test:${other.port}/`];
  routes['/'] = `<!doctype html><title>Shop</title>
    ${['', own.url, other.url, other.url.slice(5)].map((at) => `<img src="${at}a.svg"><script src="${at}a.js"></script>`).join('')}
    <iframe src="${other.url}framed"></iframe>
    <form method="post" action="${other.url}posted"><input name="a" value="b"></form>`;
  return { own, other };
}

let launching;
const browser = () => (launching ??= launch(t, ['--ignore-certificate-errors']));

const SETUPS = [
  { kind: 'nginx', host: SITES_HOST, basePath: '/tools/web/', transport: 'libcurl' },
  { kind: 'caddy', host: `www.${SITES_HOST}`, basePath: '/tools/web/', transport: 'bare' },
];

for (const { kind, host, basePath, transport } of SETUPS) {
  await t.test(`${kind}, with the front end at ${host}`, needs(kind), async (t) => {
    const [certificate, wildcard] = [host, `*.${SITES_HOST}`].map((name) =>
      makeCertificate(t, [name], { days: 30 }),
    );
    const settings = {
      engine: 'auto',
      sitesHost: SITES_HOST,
      basePath,
      sessions: { enabled: true },
      ...OPEN_POLICY,
    };
    const env = {
      PROXYCTL_PASSWORD: PASSWORD,
      NODE_OPTIONS: `--import ${new URL('../helpers/test-names.js', import.meta.url)}`,
    };
    const { url } = await deploy(t, kind, { ...certificate, wildcard }, { settings, env, host });

    await t.test('what a site host gives', (t) =>
      checkSiteHost(t, loopbackClient(t, [certificate.ca, wildcard.ca]), url),
    );

    await t.test('doctor', async (t) => {
      const roots = join(tempDir(t, { roots: certificate.ca + wildcard.ca }), 'roots');
      // One run in a browser is enough.
      const flags = kind === 'nginx' ? ['--only', 'sites,rewrite,page'] : ['--only', 'sites', '--no-browser'];
      const { stdout } = await cli(
        ['doctor', url, '--json', '--send-password', '--timeout', '120', ...flags],
        { env: { ...env, NODE_EXTRA_CA_CERTS: roots } },
      );
      const { ok, checks, found } = JSON.parse(stdout);
      const wanted = [
        'sites.name',
        'sites.dns',
        'sites.certificate',
        'sites.roundtrip',
        ...(kind === 'nginx' ? ['page.visit', 'rewrite.js', 'rewrite.codec', 'rewrite.escapes'] : []),
      ];
      t.same(
        wanted.filter((id) => checks.find((check) => check.id === id)?.status !== 'pass'),
        [],
        'these pass',
        { checks },
      );
      t.ok(ok);
      if (kind === 'nginx') t.equal(found.engine, 'isolated');
    });

    await t.test('a browser logs in, and uses a plain HTTP site', async (t) => {
      const { own, other } = await plainSites(t);
      const page = await coldPage(t, await browser());
      await page.goto(`${url}?url=${encodeURIComponent(`${own.url}first`)}`);
      await page.fill('input[type=password]', PASSWORD);
      await page.keyboard.press('Enter');
      const shown = await until(
        () => page.frames().find((frame) => frame.url().endsWith('/first')),
        'the page',
        15000,
      );
      t.match(shown.url(), /^https:\/\/[\da-f]{32}\.proxy\.test:\d+\/first$/);
      await shown.locator('h1').waitFor();

      await mountFrame(page, url, { engine: 'isolated', transport });
      t.equal(await navigate(page, own.url), null);
      t.same(
        await inFrame(page, '[location.href, ran, [...document.images].map((img) => img.naturalWidth)]'),
        [own.url, 4, [7, 7, 7, 7]],
      );
      const fetched = `Promise.all(['${own.url}data', '${other.url}data'].map(async (url) => {
        const response = await fetch(url);
        return [response.url, await response.text()];
      })).catch(String)`;
      t.same(
        await inFrame(page, fetched),
        [own, other].map(({ url }) => [`${url}data`, 'data']),
      );
      const echo = `new Promise((resolve) => {
        const socket = new WebSocket('${other.url.replace('http', 'ws')}');
        socket.onopen = () => socket.send('echo');
        socket.onmessage = socket.onclose = ({ data }) => resolve(data);
      })`;
      t.equal(await inFrame(page, echo), 'echo');
      await inFrame(page, 'void document.forms[0].submit()');
      t.equal(
        (await until(() => other.seen.find(({ url }) => url === '/posted'), 'the form', 10000)).body,
        'a=b',
      );
      t.ok(other.seen.some(({ url }) => url === '/framed'));
      t.notMatch(
        JSON.stringify([own.seen, other.seen]),
        /proxy\.test|proxyctl_login/,
        'no site hears of the proxy',
      );
    });
  });
}
