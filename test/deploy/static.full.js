// The site is at localhost and its relay at 127.0.0.1: to a browser, two sites.
import t from 'tap';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { fileServer } from '../helpers/deployment.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serve, tempDir } from '../helpers/server.js';

const PREFIX = '/you/site/';
const browser = await launch(t);

async function host(t, password) {
  const out = tempDir(t);
  const { port, asked } = await fileServer(t, out, PREFIX);
  const origin = `http://localhost:${port}`;
  const relay = await serve(t, { relayOnly: true, allowedOrigins: [origin] }, { password });
  const at = `127.0.0.1:${relay.port}`;
  const built = await cli([
    'build',
    tempDir(t),
    '--out',
    out,
    '--wisp',
    `ws://${at}/wisp`,
    '--bare',
    `http://${at}/bare`,
  ]);
  t.has(built, { code: 0, stderr: '' });
  return { url: origin + PREFIX, relay, asked };
}

const heading = (page) => page.frameLocator('iframe').locator('h1');

await t.test('a static site with an open relay', async (t) => {
  const { url, relay, asked } = await host(t);
  for (const path of ['', 'proxyctl/client.js'])
    t.equal((await fetch(relay.url + path)).status, 404, 'a relay alone');

  for (const [engine, transport] of [
    ['scramjet', 'epoxy'],
    ['ultraviolet', 'libcurl'],
    ['sandbox', 'bare'],
  ]) {
    await t.test(`${engine} over ${transport}`, async (t) => {
      const page = await coldPage(t, browser);
      await mountFrame(page, url, { engine, transport });
      checkAgainstKnown(t, engine, transport, await runProbes(page, { set: 'core' }));
    });
  }

  await t.test('a link to a proxied URL, on a first visit', async (t) => {
    const page = await coldPage(t, browser);
    await page.goto(`${url}scramjet/${encodeURIComponent(PROBE_URL)}`);
    await page
      .getByRole('heading', { name: /probe|proxy/i })
      .first()
      .waitFor();
    await page.goto(`${url}missing`);
    t.equal(await page.locator('h1').textContent(), 'Not found');
  });

  t.same(
    asked.filter((path) => !path.startsWith(PREFIX)),
    [],
    'nothing is requested outside the subpath',
  );

  await t.test('doctor', async (t) => {
    const { ok, checks } = JSON.parse((await cli(['doctor', url, '--json'])).stdout);
    t.same(
      checks.filter(({ status }) => status === 'fail'),
      [],
    );
    t.ok(ok && checks.some(({ id, status }) => id.startsWith('transport.') && status === 'pass'));
  });
});

await t.test('a static site whose relay has a password', async (t) => {
  const { url } = await host(t, 'sesame');

  await t.test('the front end asks for it', async (t) => {
    const page = await coldPage(t, browser);
    await page.goto(`${url}?url=${encodeURIComponent(PROBE_URL)}`);
    await page.fill('input[type=password]', 'sesame');
    await page.keyboard.press('Enter');
    await t.resolves(
      heading(page)
        .getByText(/probe|proxy/i)
        .waitFor(),
    );
  });

  for (const setup of [
    { engine: 'ultraviolet', transport: 'bare' },
    { engine: 'sandbox', transport: 'epoxy' },
  ]) {
    await t.test(`${setup.engine} over ${setup.transport}`, async (t) => {
      const page = await coldPage(t, browser);
      await mountFrame(page, url, setup);
      t.has(await navigate(page, PROBE_URL), { layer: 'login' });
      await page.evaluate(() => window.frame.login('sesame'));
      t.equal(await navigate(page, PROBE_URL), null);
      t.notMatch(await inFrame(page, `fetch('/echo').then((r) => r.text())`), /sesame|authorization/i);
    });
  }
});
