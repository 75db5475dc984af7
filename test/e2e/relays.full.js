import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { closePage } from '../../dist/driver/closing.js';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { MIB, serveOpen } from '../helpers/relays.js';
import { site } from '../helpers/site.js';

const password = 'open sésame';
const browser = await launch(t);
const packageFile = (path) => readFileSync(new URL(`../../node_modules/${path}`, import.meta.url), 'utf8');
const sha = (data) => createHash('sha256').update(data).digest('hex');

// The packages as they are published, on another site, with a token.
const app = await site(t, {
  '/libcurl.js': packageFile('libcurl.js/libcurl_full.mjs'),
  '/epoxy.js': packageFile('@mercuryworkshop/epoxy-tls/full/epoxy-bundled.js'),
  '/reflect': (_request, response, body) => response.end(body),
});

for (const name of ['libcurl.js', 'epoxy on Wisp 1', 'epoxy on Wisp 2']) {
  t.test(`${name} carries a large upload and many requests`, async (t) => {
    const server = await serveOpen(t, { allowedOrigins: [app.url], wisp: { motd: 'hello' } }, { password });
    const page = await coldPage(t, browser);
    await page.goto(app.url);
    const size = 12 * MIB;
    const result = await page.evaluate(
      async ({ name, relay, password, size }) => {
        const granted = await fetch(`${relay}proxyctl/token`, {
          method: 'POST',
          body: JSON.stringify({ password }),
        });
        const wisp = `${relay.replace('http', 'ws')}wisp/?token=${(await granted.json()).token}/`;
        let get;
        if (name === 'libcurl.js') {
          const { libcurl } = await import('/libcurl.js');
          await libcurl.load_wasm();
          libcurl.set_websocket(wisp);
          get = (url, init) => libcurl.fetch(url, { ...init, _libcurl_http_version: 1.1 });
        } else {
          const epoxy = await import('/epoxy.js');
          await epoxy.default();
          const options = Object.assign(new epoxy.EpoxyClientOptions(), { wisp_v2: name.endsWith('2') });
          const client = new epoxy.EpoxyClient(wisp, options);
          get = (url, init = {}) => client.fetch(url, init);
        }
        const body = new Blob([new Uint8Array(size).map((_, at) => at % 251)]);
        const back = await (await get(`${location}reflect`, { method: 'POST', body })).arrayBuffer();
        const statuses = await Promise.all(
          Array.from({ length: 40 }, async (_, n) => (await get(`${location}${n}`)).status),
        );
        return { digest: [...new Uint8Array(await crypto.subtle.digest('SHA-256', back))], statuses };
      },
      { name, relay: server.url, password, size },
    );
    t.equal(Buffer.from(result.digest).toString('hex'), sha(new Uint8Array(size).map((_, at) => at % 251)));
    t.same(result.statuses, Array(40).fill(200));
    t.same([...server.context.stats.refusals], []);
    app.seen.length = 0;
  });
}

t.test('a person logs in, comes back to the link, and every transport works', async (t) => {
  const server = await serveOpen(t, {}, { password });
  const page = await coldPage(t, browser);
  const link = `${server.url}?url=${encodeURIComponent(PROBE_URL)}`;
  await page.goto(link);
  await page.getByLabel('Password').fill('wrong');
  await page.keyboard.press('Enter');
  t.equal(await page.getByRole('alert').textContent(), 'The password is wrong.');
  await page.getByLabel('Password').fill(password);
  const [back] = await Promise.all([page.waitForResponse(link), page.keyboard.press('Enter')]);
  t.equal(back.status(), 200);
  const tab = await page.context().newPage();
  await closePage(page);
  const { url, seen } = await site(t);
  for (const transport of ['libcurl', 'epoxy', 'bare']) {
    await mountFrame(tab, server.url, { transport });
    t.equal(await navigate(tab, url + transport), null);
    t.equal(await inFrame(tab, 'document.title'), `/${transport}`);
  }
  t.notMatch(JSON.stringify(seen), /proxyctl_login|authorization/);
});

t.test('another site can neither use the relays nor frame the server', async (t) => {
  const server = await serveOpen(t);
  const page = await coldPage(t, browser);
  await page.goto(app.url);
  const refusal = page.waitForEvent('console', (message) => message.text().includes('frame-ancestors'));
  const outcome = await page.evaluate((url) => {
    document.body.append(Object.assign(document.createElement('iframe'), { src: url }));
    const ws = new WebSocket(`${url.replace('http', 'ws')}wisp/`);
    return new Promise((resolve) => (ws.onopen = ws.onerror = ({ type }) => resolve(type)));
  }, server.url);
  t.equal(outcome, 'error');
  await t.resolves(refusal);
  t.equal(server.context.stats.refusals.get('gate.origin'), 1);
});
