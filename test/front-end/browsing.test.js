import t from 'tap';
import { launch } from '../helpers/browser.js';
import { until } from '../helpers/server.js';
import {
  failedLayer,
  openHome,
  serveFrontEnd,
  shows,
  startSite,
  textOf,
  type,
  view,
  visitor,
} from './tools.js';

const browser = await launch(t);
const site = await startSite(t);

t.test('one visit, under a subpath', async (t) => {
  const server = await serveFrontEnd(t, { basePath: '/tools/web/', search: `${site.url}/search?q=%s` });
  const page = await visitor(t, browser);
  const requests = [];
  page.context().on('request', (request) => requests.push(request.url()));
  await openHome(page, server.url);

  await t.test('the home page leads to the demo', async (t) => {
    t.equal(await page.inputValue('#address'), '');
    t.ok(await page.isDisabled('#back'));
    await view(page).getByRole('link', { name: 'Try the demo' }).click();
    await textOf(page, '#title');
    t.equal(await page.inputValue('#address'), 'http://probe.proxyctl.invalid/');
  });

  await t.test('title, icon, back, forward and reload', async (t) => {
    await type(page, `  ${site.url}/one `);
    await shows(page, '/one');
    t.equal(await textOf(page, '#title', /one/), '<b>/one', 'a title stays text');
    t.equal(await page.title(), '<b>/one · proxyctl');
    await page.locator('#favicon[src^="data:image/svg"]').waitFor();

    await view(page).getByRole('link', { name: 'two' }).click();
    await shows(page, '/two');
    t.equal(await page.inputValue('#address'), `${site.url}/two`);
    await page.click('#back');
    await shows(page, '/one');
    await page.click('#forward');
    await shows(page, '/two');
    t.ok(await page.isDisabled('#forward'));

    site.seen.length = 0;
    await page.click('#reload');
    await until(() => site.saw('/two'));
    await shows(page, '/two');
    await view(page).getByRole('button', { name: 'push' }).click();
    await textOf(page, '#title', /Pushed/);
    t.equal(await page.inputValue('#address'), `${site.url}/pushed`);
  });

  await t.test('a slow page shows the indicator, and does not take the box from a typist', async (t) => {
    await type(page, `${site.url}/slow`);
    await page.locator('#loading').waitFor();
    await page.fill('#address', 'half a thou');
    site.release();
    await shows(page, '/slow');
    t.equal(await page.inputValue('#address'), 'half a thou');
    await page.press('#address', 'Escape');
    t.equal(await page.inputValue('#address'), `${site.url}/slow`);
  });

  await t.test('the box tells a URL from a search', async (t) => {
    await type(page, 'a b.c');
    await shows(page, '/search');
    t.ok(site.saw('/search?q=a%20b.c'));
    await type(page, `localhost:${site.port}/short`);
    await shows(page, '/short');
    await type(page, 'пример.probe.proxyctl.invalid/echo');
    await view(page).getByText('xn--e1afmkfd.probe.proxyctl.invalid').waitFor();
  });

  await t.test('javascript: and data: never run', async (t) => {
    for (const text of [
      'javascript:top.ran=1',
      ' JaVaScript:top.ran=1',
      'data:text/html,<script>top.ran=1</script>',
    ]) {
      await type(page, text);
      t.equal(await failedLayer(page), 'address');
      t.equal(await page.inputValue('#address'), text, 'it stays, to be corrected');
      await page.press('#address', 'Escape');
      t.ok(await page.isHidden('#error'));
    }
    t.equal(await page.evaluate('window.ran'), undefined);
  });

  await t.test("the proxy's own URL", async (t) => {
    await type(page, server.url);
    await shows(page, 'proxyctl');
    await type(page, `${server.url}healthz`);
    t.equal(await failedLayer(page), 'address');
    t.match(await page.textContent('#error-message'), 'is this proxy itself');
    t.ok(await page.isHidden('#loading'));
    await type(page, `${server.url}?url=${site.url}/inner`);
    await shows(page, '/inner');
  });

  await t.test('a mail link is offered, and the page stays', async (t) => {
    await view(page).getByRole('link', { name: 'mail' }).click();
    t.equal(await page.getAttribute('#notices a', 'href'), 'mailto:ada@example.com');
    await shows(page, '/inner');
  });

  await t.test('a reload of the tab picks up where it was, without telling the server', async (t) => {
    await type(page, `${site.url}/kept`);
    await shows(page, '/kept');
    t.equal(page.url(), server.url);
    await page.reload();
    await shows(page, '/kept');
    await page.click('#home');
    await shows(page, 'proxyctl');
  });

  await t.test('nothing came from elsewhere, and no panel was fetched', async (t) => {
    t.same(
      requests.filter((url) => /^http/.test(url) && !url.startsWith(server.url)),
      [],
    );
    t.same(
      requests.filter((url) => url.includes('/panels/')),
      [],
    );
    const source = await page.locator('#source').evaluate((link) => link.href);
    t.equal(source, `${server.url}proxyctl/source.tar.gz`);
  });
});
