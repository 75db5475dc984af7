import { createServer } from 'node:http';
import t from 'tap';
import { closePage } from '../../dist/driver/closing.js';
import { launch } from '../helpers/browser.js';
import { listen } from '../helpers/server.js';
import { failedLayer, openHome, serveFrontEnd, shows, startSite, textOf, visitor } from './tools.js';

const browser = await launch(t);
const site = await startSite(t);

// Other sites: each serves the HTML in its query.
const otherPort = await listen(
  t,
  createServer((request, response) => {
    response
      .setHeader('content-type', 'text/html')
      .end(new URL(request.url, 'http://x').searchParams.get('html'));
  }),
);
const [THIRD_PARTY, FRIEND] = ['third-party', 'friend'].map(
  (name) => `http://${name}.localhost:${otherPort}`,
);
const server = await serveFrontEnd(t, { allowedOrigins: [FRIEND] });
const link = (parameters) => `${server.url}?${new URLSearchParams(parameters)}`;
const page = await visitor(t, browser, { permissions: ['clipboard-read', 'clipboard-write'] });

async function followFrom(origin, href, rel = '') {
  await page.goto(`${origin}/?${new URLSearchParams({ html: `<a rel="${rel}" href="${href}">go</a>` })}`);
  await page.click('a');
}

t.test('a pasted link opens at once, with its choices for this tab alone', async (t) => {
  await page.goto(link({ url: `${site.url}/pasted?a=1&b=%26`, engine: 'ultraviolet' }));
  await shows(page, '/pasted');
  t.ok(site.saw('/pasted?a=1&b=%26'));
  t.equal(await page.inputValue('#engine'), 'ultraviolet');

  await page.click('#more');
  await page.click('#copy-link');
  await textOf(page, '#notices', /copied/);
  t.equal(
    await page.evaluate(() => navigator.clipboard.readText()),
    link({ url: `${site.url}/pasted?a=1&b=%26` }),
  );

  const other = await page.context().newPage();
  await openHome(other, server.url);
  t.equal(await other.inputValue('#engine'), '');
  await closePage(other);
});

t.test('a choice that the server lacks is not swapped in silence', async (t) => {
  await page.goto(link({ url: `${site.url}/lacking`, engine: 'session', transport: '<b>' }));
  await shows(page, '/lacking');
  t.match(await page.textContent('#notices'), 'no engine "session" and no transport "<b>"');
});

t.test("a third-party site's link waits for one click, with or without a referrer", async (t) => {
  for (const rel of ['', 'noreferrer']) {
    const path = `/from-${rel}`;
    await followFrom(THIRD_PARTY, link({ url: site.url + path, engine: 'ultraviolet' }), rel);
    t.match(await page.locator('#confirm:visible').textContent(), `${site.url}${path}`);
    t.match(await page.textContent('#confirm-how'), 'Ultraviolet');
    await page.reload();
    await page.locator('#confirm').waitFor();
    t.notOk(site.saw(path));
    await page.click('#confirm-open');
    await shows(page, path);
  }
});

t.test('refused, or with no URL, it changes nothing', async (t) => {
  await followFrom(THIRD_PARTY, link({ url: `${site.url}/refused`, transport: 'epoxy' }));
  await page.click('#confirm-cancel');
  await shows(page, 'proxyctl');
  t.equal(await page.inputValue('#transport'), 'bare');
  t.notOk(site.saw('/refused'));

  await followFrom(THIRD_PARTY, link({ transport: 'epoxy' }));
  await shows(page, 'proxyctl');
  t.equal(await page.inputValue('#transport'), 'bare');
});

t.test('an allowed origin opens or embeds a link at once', async (t) => {
  await followFrom(FRIEND, link({ url: `${site.url}/friend` }));
  await shows(page, '/friend');
  const html = `<iframe width="900" height="500" src="${link({ url: `${site.url}/embedded` })}"></iframe>`;
  await page.goto(`${FRIEND}/?${new URLSearchParams({ html })}`);
  await shows(page.frameLocator('iframe'), '/embedded');
  t.ok(site.saw('/embedded'));
});

t.test('javascript: and data: in a link never run', async (t) => {
  for (const url of [
    'javascript:top.ran=1',
    '\tjava\nscript:top.ran=1',
    'data:text/html,<script>top.ran=1</script>',
  ]) {
    for (const arrive of [(href) => page.goto(href), (href) => followFrom(THIRD_PARTY, href)]) {
      await arrive(link({ url }));
      t.equal(await failedLayer(page), 'address');
      t.equal(await page.evaluate('window.ran'), undefined);
    }
  }
});
