import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { WebSocket } from 'ws';
import { coldPage, launch } from '../helpers/browser.js';
import { start } from '../helpers/cli.js';
import { findProgram, needs } from '../helpers/programs.js';
import { listen, serve, tempDir, until } from '../helpers/server.js';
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
  await page.goto(`${url}proxyctl/doctor`);
  await page.getByLabel('Password').fill('hunter2');
  await page.keyboard.press('Enter');
  const report = await reportOf(page);
  t.same(
    await page.locator('#grid th ~ td').allTextContents(),
    Array(10).fill('✔ works'),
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
});

/** Playwright cannot drive a stock Firefox, but its own WebDriver BiDi can. Gives a function that runs an expression. */
async function openInFirefox(t, url) {
  // Whatever Firefox would fetch by itself goes to a proxy that hangs up. Loopback is exempt.
  const port = await listen(
    t,
    createServer().on('connection', (socket) => socket.destroy()),
  );
  const prefs = {
    type: 1,
    http: '127.0.0.1',
    http_port: port,
    ssl: '127.0.0.1',
    ssl_port: port,
    failover_direct: false,
    allow_bypass: false,
  };
  const lines = Object.entries(prefs).map(
    ([name, value]) => `user_pref("network.proxy.${name}", ${JSON.stringify(value)});`,
  );
  const profile = tempDir(t, { 'user.js': lines.join('\n') });
  const args = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0'];
  const { child, output, done } = start(findProgram('firefox-esr'), args, { env: { HOME: profile } });
  t.teardown(async () => {
    child.kill();
    await done;
  });
  const socket = new WebSocket(
    `${await until(() => /ws:\/\/\S+(?=\n)/.exec(output.stderr)?.[0], 'Firefox', PATIENCE)}/session`,
  );
  await once(socket, 'open');
  t.teardown(() => socket.terminate());
  const send = async (method, params) => {
    socket.send(JSON.stringify({ id: 1, method, params }));
    const { result, message } = JSON.parse((await once(socket, 'message'))[0]);
    return result ?? Promise.reject(new Error(message));
  };
  await send('session.new', { capabilities: {} });
  const { context } = await send('browsingContext.create', { type: 'tab' });
  await send('browsingContext.navigate', { context, url, wait: 'complete' });
  return async (expression) =>
    (await send('script.evaluate', { expression, target: { context }, awaitPromise: true })).result.value;
}

t.test('it runs in Firefox', needs('firefox-esr'), async (t) => {
  const evaluate = await openInFirefox(t, `${(await serve(t)).url}proxyctl/doctor`);
  const report = await evaluate(
    `new Promise((resolve) => setInterval(() => report.value && resolve(report.value), 200))`,
  );
  t.match(report, /Everything works[^]*Firefox\//);
  t.equal(report.match(/: ✔ works/g)?.length, 9);
});
