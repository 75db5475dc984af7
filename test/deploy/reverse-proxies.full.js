import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { Agent, fetch, request } from 'undici';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { deploy } from '../helpers/deployment.js';
import { freePort } from '../helpers/nginx.js';
import { logged } from '../helpers/operations.js';
import { needs } from '../helpers/programs.js';
import { listen } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const browser = await launch(t, ['--ignore-certificate-errors']);

for (const kind of ['nginx', 'caddy']) {
  await t.test(`the generated config of ${kind}, over TLS`, needs(kind, 'openssl'), async (t) => {
    const certificate = makeCertificate(t);
    const sessions = {
      enabled: true,
      crossDomainPort: await freePort(),
      publicCrossDomainPort: await freePort(),
    };
    const settings = { basePath: '/tools/web/', sessions, ...OPEN_POLICY };
    const env = { PROXYCTL_PASSWORD: 'sesame' };
    const { url, servers, redirectPort } = await deploy(t, kind, certificate, { settings, env });
    const dispatcher = new Agent({ connect: { ca: certificate.ca }, maxHeaderSize: 1 << 20 });
    t.teardown(() => dispatcher.destroy());

    await t.test('a browser logs in and browses on each relay', async (t) => {
      const destination = await site(t);
      const page = await coldPage(t, browser);
      await page.goto(url.slice(0, -1));
      await page.fill('input[type=password]', 'sesame');
      await Promise.all([page.waitForURL(url), page.keyboard.press('Enter')]);
      for (const transport of ['libcurl', 'bare']) {
        await mountFrame(page, url, { transport });
        t.equal(await navigate(page, `${destination.url}a//${transport}`), null);
        t.equal(await inFrame(page, 'document.title'), `/a//${transport}`);
      }
    });

    await t.test('large headers, large bodies and a slow response get through', async (t) => {
      const big = randomBytes(20_000).toString('hex');
      const origin = createServer({ maxHeaderSize: 1 << 20 }, (request, response) => {
        response.writeHead(200, { 'x-big': request.headers['x-big'] ?? '' });
        if (request.method === 'POST')
          request.toArray().then((chunks) => response.end(Buffer.concat(chunks)));
        else response.write('first');
      });
      const port = await listen(t, origin);
      const viaBare = (send, init) => {
        const headers = {
          authorization: 'Bearer sesame',
          'x-bare-url': `http://127.0.0.1:${port}/`,
        };
        const parts = JSON.stringify({ host: 'site', ...send }).match(/.{1,3000}/g);
        for (const [i, part] of parts.entries()) headers[`x-bare-headers-${i}`] = `;${part}`;
        return request(`${url}bare/v3/`, { dispatcher, headers, ...init });
      };
      const body = randomBytes(3_000_000);
      const echoed = await viaBare({ 'x-big': big }, { method: 'POST', body });
      t.ok(body.equals(await echoed.body.bytes()));
      t.ok(JSON.stringify(echoed.headers).length > big.length);

      const endless = await viaBare({});
      t.equal(String(await once(endless.body, 'data')), 'first', 'nothing is held back');
      endless.body.on('error', () => {}).destroy();
    });

    const second = `https://localhost:${sessions.publicCrossDomainPort}/tools/web/healthz`;
    t.equal((await fetch(second, { dispatcher })).status, 200, "the session engine's second port");

    const forged = { origin: 'https://other.example', 'x-forwarded-for': '203.0.113.9' };
    await fetch(`${url}bare/`, { dispatcher, headers: forged });
    t.has(
      await logged(servers[0], /Refused/),
      [{ client: '127.0.0.1' }],
      'a visitor cannot choose its address',
    );

    if (kind !== 'nginx') return;
    const { headers } = await fetch(`http://localhost:${redirectPort}/tools/web/?a=b`, {
      redirect: 'manual',
    });
    t.equal(headers.get('location'), `${url}?a=b`, 'plain HTTP leads to HTTPS');
  });
}
