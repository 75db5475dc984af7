import t from 'tap';
import { logIn, openHome, serveFrontEnd, shows, startSite, type, view, visitor } from '../front-end/tools.js';
import { launch, mountFrame, navigate } from '../helpers/browser.js';

// A context of Playwright's is a private window.
const browser = await launch(t);
const target = await startSite(t);

await t.test('the front end moves by itself, with the login, the preferences and the cookies', async (t) => {
  const [server, page] = [
    await serveFrontEnd(t, { basePath: '/web/' }, { password: 'pw' }),
    await visitor(t, browser),
  ];
  page.setDefaultTimeout(15_000);
  await page.goto(server.url);
  await logIn(page, 'pw');
  await shows(page, 'proxyctl');
  await page.selectOption('#transport', 'epoxy');
  await type(page, `${target.url}/login`);
  await shows(page, '/login');
  await type(page, `${target.url}/one`);
  await shows(page, '/one');
  await page.selectOption('#engine', 'isolated');
  await page.waitForURL(/proxy\.localhost/);
  await shows(page, '/one');
  t.equal(await view(page).locator('p').textContent(), 'cookie: user=ada');
  t.same([await page.inputValue('#engine'), await page.inputValue('#transport')], ['isolated', 'epoxy']);
  t.ok(await page.isHidden('#shared-origin'));

  await view(page)
    .locator('html')
    .evaluate(() => void (document.cookie = 'user=bob; Path=/'));
  await view(page).getByText('two').click();
  await shows(page, '/two');
  await page.goto(`${server.url}?url=${target.url}/three`);
  await page.waitForURL(/proxy\.localhost/);
  await shows(page, '/three');
  t.equal(
    await view(page).locator('p').textContent(),
    'cookie: user=bob',
    'a second move does not undo later changes',
  );
});

await t.test('auto', async (t) => {
  const server = await serveFrontEnd(t, { engine: 'auto' });
  const page = await visitor(t, browser);
  await openHome(page, server.url);
  await type(page, `${target.url}/one`);
  await page.waitForURL(/proxy\.localhost/);
  await shows(page, '/one');
  t.equal(await page.textContent('#engine option'), 'Auto (Isolated)');

  const fallBack = async (url, prepare) => {
    const tab = await visitor(t, browser);
    await prepare?.(tab);
    await mountFrame(tab, url);
    t.equal(await navigate(tab, `${target.url}/one`), null);
    return tab.evaluate(() => [
      window.frame.engine,
      window.events.find(([name]) => name === 'notice')[1].message,
    ]);
  };
  const hang = (tab) => tab.route('**/__proxyctl/ping', () => {});
  t.match(await fallBack(server.url.replace('localhost', 'proxy.localhost'), hang), [
    'scramjet',
    /do not answer.*can read every other site's/,
  ]);
  t.match(
    await fallBack(server.url),
    ['scramjet', /not at proxy\.localhost/],
    'a page that has not allowed it is not moved',
  );
});
