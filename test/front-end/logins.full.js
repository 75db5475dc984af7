// A visitor's logins at sites: asked for, kept across engines, and cleared.
import t from 'tap';
import { ENGINES } from '../../dist/protocol/names.js';
import { launch } from '../helpers/browser.js';
import { site } from '../helpers/site.js';
import { serveFrontEnd, shows, type, view, visitor } from './tools.js';

const IN_BROWSER = ENGINES.filter((engine) => engine !== 'session');
const SHARING = ['scramjet', 'ultraviolet', 'session'];

const html = (response, status, body, headers) =>
  response
    .writeHead(status, { 'content-type': 'text/html', 'cache-control': 'no-store', ...headers })
    .end(body);
const stored = `<script>document.write('<i>stored: ' + localStorage.note + '</i>')</script>`;

const { url } = await site(t, {
  '/inside': ({ headers }, response) =>
    headers.authorization === `Basic ${Buffer.from('ada:p@ß:').toString('base64')}`
      ? html(response, 200, '<h1>inside</h1>')
      : html(response, 401, '<h1>refused</h1>', { 'www-authenticate': 'Basic realm="<b>Staff"' }),
  '/login': (_request, response) =>
    html(response, 200, `<script>localStorage.note = 'mine'</script><h1>welcome</h1>`, {
      'set-cookie': 'user=ada; HttpOnly',
    }),
  '/who': ({ headers }, response) => html(response, 200, `<h1>${headers.cookie ?? 'nobody'}</h1>${stored}`),
});
const browser = await launch(t);
const server = await serveFrontEnd(t, { sessions: { enabled: true } });

async function visit(t, engine, path, heading) {
  const page = await visitor(t, browser);
  page.setDefaultTimeout(20_000);
  await page.goto(`${server.url}?engine=${engine}&url=${url}${path}`);
  if (heading) await shows(page, heading);
  return page;
}

async function clearData(page) {
  await page.click('#more');
  await page.click('#clear-data');
  await page.getByRole('button', { name: 'Clear it all' }).click();
  await page.getByText('were cleared').waitFor();
}

for (const engine of ENGINES) {
  await t.test(`an HTTP login, and Clear data, under ${engine}`, async (t) => {
    const page = await visit(t, engine, 'inside');
    const dialog = page.getByRole('dialog');
    const logIn = async (password) => {
      await dialog.getByLabel('Username').fill('ada');
      await dialog.getByLabel('Password').fill(password);
      await page.keyboard.press('Enter');
    };
    t.match(await dialog.textContent(), `${url.slice(0, -1)} asks you to log in`);
    await logIn('wrong');
    await logIn('p@ß:');
    await shows(page, 'inside');
    t.equal(await page.inputValue('#address'), `${url}inside`, 'the password is not shown');
    t.equal(
      await page.isVisible('#shared-origin'),
      SHARING.includes(engine),
      'the picker says what is shared',
    );

    await type(page, `${url}login`);
    await shows(page, 'welcome');
    await type(page, `${url}who`);
    await shows(page, 'user=ada');
    t.equal(await view(page).locator('i').textContent(), 'stored: mine');

    await clearData(page);
    await type(page, `${url}who`);
    await shows(page, 'nobody');
    t.equal(await view(page).locator('i').textContent(), 'stored: undefined');
    await type(page, `${url}inside`);
    await dialog.getByRole('button', { name: 'Cancel' }).click();
    await shows(page, 'refused');
  });
}

await t.test('a visitor who switches engine stays logged in, until the data is cleared', async (t) => {
  const page = await visit(t, IN_BROWSER[0], 'login', 'welcome');
  const headingUnder = async (engine) => {
    await page.goto(`${server.url}?engine=${engine}&url=${url}who`);
    return view(page)
      .getByRole('heading', { name: /user=|nobody/ })
      .textContent();
  };
  for (const engine of IN_BROWSER.slice(1)) t.equal(await headingUnder(engine), 'user=ada', engine);
  await clearData(page);
  for (const engine of IN_BROWSER) t.equal(await headingUnder(engine), 'nobody', engine);
});

await t.test('Clear data at localhost reaches the name to which the front end had moved', async (t) => {
  const page = await visit(t, 'isolated', 'login', 'welcome');
  await page.goto(`${server.url}?engine=scramjet`);
  await shows(page, 'proxyctl');
  await clearData(page);
  await page.goto(`${server.url}?engine=isolated&url=${url}who`);
  await shows(page, 'nobody');
  t.equal(await view(page).locator('i').textContent(), 'stored: undefined');
});
