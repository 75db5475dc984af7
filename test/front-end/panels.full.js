import { readFileSync } from 'node:fs';
import t from 'tap';
import { closePage } from '../../dist/driver/closing.js';
import { launch } from '../helpers/browser.js';
import { until } from '../helpers/server.js';
import {
  logIn,
  openLapsed,
  openPanel,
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
const press = (page, name) =>
  page.locator('#panel').getByRole('button', { name, exact: true }).first().click();

t.test('a download is saved and listed', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await page.goto(`${server.url}?url=${site.url}/one`);
  await shows(page, '/one');
  await openPanel(page, 'Downloads');
  await page.getByLabel('List downloads here').check();
  await page.click('#panel-close');
  const saved = async (click) => {
    const [download] = await Promise.all([page.waitForEvent('download'), click()]);
    return [download.suggestedFilename(), readFileSync(await download.path(), 'utf8')];
  };
  t.same(await saved(() => view(page).getByRole('link', { name: 'file' }).click()), [
    'report.html',
    'twelve bytes',
  ]);
  await page.getByRole('button', { name: 'Show all' }).click();
  t.match(await page.textContent('#downloads article'), /report\.html.*12 bytes/);
  t.equal(await page.inputValue('#address'), `${site.url}/one`, 'the page stays');
  t.same(await saved(() => press(page, 'Save again')), ['report.html', 'twelve bytes']);
  await press(page, 'Remove');
  t.match(await page.innerText('#downloads'), 'Nothing yet');
});

t.test('the debugging panel', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await page.goto(`${server.url}?url=${site.url}/one`);
  await shows(page, '/one');
  t.ok(await page.locator('[data-panel=sessions]').evaluate((item) => item.hidden), 'sessions are off');
  await openPanel(page, 'Debugging');
  t.match(await textOf(page, '#debug-requests', /one/), /200bare[\d.]+ msGET http:.*\/one/);
  t.match(await textOf(page, '#debug-rewrites', /one/), /html[\d.]+ ms(fast|decent|slow)http/);
  t.match(await textOf(page, '#debug-state'), /Scramjet.*Bare.*Worker: activ/);

  await view(page).getByRole('button', { name: 'throw' }).click();
  t.match(await textOf(page, '#debug-errors', /lost promise/), '<i>boom');

  await page.getByLabel('Address to encode').fill('https://example.com/a b?c=é');
  await page.keyboard.press('Enter');
  t.match(await textOf(page, '#debug output'), /\/scramjet\/https%3A.*unchanged/);

  await page.getByLabel('cleanErrors').check();
  await press(page, 'Clear');
  t.notMatch(await page.textContent('#debug-requests'), '/one');
  await press(page, 'Reload the page');
  await textOf(page, '#debug-requests', /one/);
  const other = await page.context().newPage();
  await other.goto(server.url);
  await shows(other, 'proxyctl');
  await openPanel(other, 'Debugging');
  t.ok(await other.getByLabel('cleanErrors').isChecked(), 'the switch reached the worker');
  await closePage(other);

  await page.selectOption('#engine', 'ultraviolet');
  await textOf(page, '#debug-flags', /Only Scramjet/);
  await page.getByLabel('Address to encode').fill('example.com');
  await press(page, 'Encode and decode');
  t.match(await textOf(page, '#debug output', /uv\/service/), 'unchanged', 'it follows the engine');
});

t.test('sessions are created, edited, resumed elsewhere and deleted, behind a password', async (t) => {
  const server = await serveFrontEnd(t, { sessions: { enabled: true } }, { password: 'open sesame' });
  const ask = async (path) => (await fetch(server.url + path)).text();
  const page = await visitor(t, browser);
  await openLapsed(page, server.url, 'open sesame');
  await openPanel(page, 'Sessions');
  await press(page, 'New session');
  await logIn(page, 'open sesame');
  const id = await page.textContent('#sessions [aria-current] code');
  t.equal(await page.inputValue('#engine'), 'session');
  await type(page, `${site.url}/login`);
  await shows(page, '/login');
  t.match(await page.textContent('#privacy'), 'keeps its cookies');
  t.notMatch(page.frames()[1].url(), '/login', 'URLs are shuffled at first');

  await press(page, 'Edit');
  await page.getByLabel('HTTP proxy').fill('not a proxy');
  await press(page, 'Save');
  await textOf(page, '#sessions > [role=alert]');
  await page.getByLabel('HTTP proxy').fill('');
  await page.getByLabel('Name').fill('<b>Work');
  await page.getByLabel('Shuffle addresses').uncheck();
  await press(page, 'Save');
  await textOf(page, '#sessions article b', /<b>Work/);
  await until(() => page.frames()[1].url().endsWith('/login'));

  const elsewhere = await visitor(t, browser);
  await elsewhere.goto(server.url);
  await logIn(elsewhere, 'open sesame');
  await shows(elsewhere, 'proxyctl');
  await openPanel(elsewhere, 'Sessions');
  await elsewhere.getByLabel("A session's id").fill('0'.repeat(32));
  await press(elsewhere, 'Resume by id');
  t.match(await textOf(elsewhere, '#sessions > [role=alert]'), 'no such session');
  await elsewhere.getByLabel("A session's id").fill(` ${id} `);
  await press(elsewhere, 'Resume by id');
  await elsewhere.locator('#sessions [aria-current]').waitFor();
  await type(elsewhere, `${site.url}/two`);
  await shows(elsewhere, '/two');
  t.match(await view(elsewhere).locator('p').textContent(), 'user=ada');

  await press(page, 'Delete');
  t.equal(await ask(`sessionexists?id=${id}`), 'exists', 'not before the second click');
  await press(page, 'Delete for good');
  await shows(page, 'proxyctl');
  t.equal(await ask(`sessionexists?id=${id}`), 'not found');
  t.equal(await page.locator('#sessions article').count(), 0);
});

t.test('a deep link makes a session, and the next one uses it', async (t) => {
  const server = await serveFrontEnd(t, { sessions: { enabled: true }, basePath: '/web/' });
  const page = await visitor(t, browser);
  for (const path of ['/login', '/two']) {
    await page.goto(`${server.url}?engine=session&url=${site.url}${path}`);
    await shows(page, path);
  }
  t.match(await view(page).locator('p').textContent(), 'user=ada');
  await openPanel(page, 'Sessions');
  t.equal(await page.locator('#sessions article').count(), 1);
});
