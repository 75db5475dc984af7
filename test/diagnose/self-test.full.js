import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { openInFirefox } from '../helpers/firefox.js';
import { needs } from '../helpers/programs.js';
import { serve } from '../helpers/server.js';
import { nginxBefore } from './fixtures/deploy.js';

const browser = await launch(t);
const PATIENCE = 240_000;

async function reportOf(page) {
  await page.locator('#copy:enabled').waitFor({ timeout: PATIENCE });
  return page.locator('#report').inputValue();
}

t.test('it logs in, fills the grid, and copies its report', async (t) => {
  const { url } = await serve(t, { basePath: '/web/', sessions: { enabled: true } }, { password: 'hunter2' });
  const page = await coldPage(t, browser, { permissions: ['clipboard-read', 'clipboard-write'] });
  await page.goto(`${url.replace('localhost', 'proxy.localhost')}proxyctl/doctor`);
  await page.getByLabel('Password').fill('hunter2');
  await page.keyboard.press('Enter');
  const report = await reportOf(page);
  t.same(
    await page.locator('#grid th ~ td').allTextContents(),
    Array(13).fill('✔ works'),
    'every pair works',
    { report },
  );
  t.match(report, /Everything works[^]*Chrome\/[^]*sandbox \+ epoxy: ✔ works[^]*✔ rewrite\.codec/);
  t.notMatch(report, 'hunter2');
  await page.getByRole('button', { name: 'Copy the report' }).click();
  await page.getByText('Copied.').waitFor();
  t.equal(await page.evaluate(() => navigator.clipboard.readText()), report);
});

t.test('with no WebSockets and no service workers, it says what is left', needs('nginx'), async (t) => {
  const front = await nginxBefore(t, (await serve(t, { trustProxy: true })).port, { location: '' });
  const page = await coldPage(t, browser);
  await page.addInitScript(() => delete Navigator.prototype.serviceWorker);
  await page.goto(`${front.url}proxyctl/doctor`);
  const report = await reportOf(page);
  t.match(report, 'Choose the sandbox engine with the bare transport.');
  t.same(
    report.match(/^[✖⚠] \S+/gm),
    ['⚠ worker.registers', '✖ wisp.handshake'],
    'each cause is named once',
    { report },
  );
  t.match(report, /blocks WebSockets/);
  t.equal(
    await page.getByText('Test it at proxy.localhost').getAttribute('href'),
    page.url().replace('localhost', 'proxy.localhost'),
  );
});

t.test('it runs in Firefox', needs('firefox-esr'), async (t) => {
  const evaluate = await openInFirefox(t, `${(await serve(t)).url}proxyctl/doctor`);
  const report = await evaluate(
    `new Promise((resolve) => setInterval(() => report.value && resolve(report.value), 200))`,
  );
  t.match(report, /Everything works[^]*Firefox\//);
  t.equal(report.match(/: ✔ works/g)?.length, 9);
});
