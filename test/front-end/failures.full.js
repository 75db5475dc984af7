import { connect, createServer } from 'node:net';
import t from 'tap';
import { launch } from '../helpers/browser.js';
import { listen } from '../helpers/server.js';
import {
  failedLayer,
  logIn,
  openHome,
  openLapsed,
  serveFrontEnd,
  shows,
  startSite,
  textOf,
  type,
  visitor,
} from './tools.js';

const browser = await launch(t);
const site = await startSite(t);
const action = (page, name) => page.locator('#error').getByRole('button', { name });

/** A port that leads to `port`, but cuts each connection whose data `refuses` accepts. */
function filter(t, port, refuses) {
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    client.on('data', (data) => (refuses(String(data)) ? client.destroy() : upstream.write(data)));
    upstream.pipe(client);
    client.on('error', () => {}).on('close', () => upstream.destroy());
    upstream.on('error', () => client.destroy());
  });
  return listen(t, server);
}

t.test('a site that is down is named as the cause, and a retry works', async (t) => {
  let down = true;
  const port = await filter(t, site.port, () => down);
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await page.goto(`${server.url}?url=127.0.0.1:${port}/flaky`);
  t.equal(await failedLayer(page), 'destination');
  t.equal(await page.textContent('#layers [aria-current]'), 'Site');
  t.match(await page.textContent('#error-fix'), /\w/);
  t.equal(await page.getAttribute('#error .self-test', 'href'), '/proxyctl/doctor');
  t.equal(await page.evaluate(() => document.activeElement.id), 'error-heading');
  down = false;
  await action(page, 'Try again').click();
  await shows(page, '/flaky');
  t.ok(await page.isHidden('#error'));
});

t.test("the server's policy is named, with no switch that cannot help", async (t) => {
  const server = await serveFrontEnd(t, { policy: { allowPrivate: false } });
  const page = await visitor(t, browser);
  await page.goto(`${server.url}?url=${site.url}/private`);
  t.equal(await failedLayer(page), 'policy');
  t.same(await page.locator('#error button').allTextContents(), ['Try again']);
});

t.test('on a network that blocks WebSockets', async (t) => {
  const server = await serveFrontEnd(t, { transport: 'auto' });
  const url = `http://localhost:${await filter(t, server.port, (data) => /^upgrade: websocket/im.test(data))}/`;
  const page = await visitor(t, browser);

  await page.goto(`${url}?url=${site.url}/auto`);
  await shows(page, '/auto');
  t.match(
    await textOf(page, '[data-code=transport-fallback]'),
    /WebSocket.*bare/is,
    'auto falls back, and says why',
  );
  t.equal(await page.textContent('#transport option'), 'Auto (Bare)');
  t.equal(await page.getAttribute('#privacy', 'data-readable'), 'true');

  await page.selectOption('#transport', 'epoxy');
  t.equal(await failedLayer(page), 'relay', 'one chosen by name fails');
  await action(page, 'Try the Bare transport').click();
  await shows(page, '/auto');
  t.equal(await page.inputValue('#transport'), 'bare');
});

t.test('with no service worker', async (t) => {
  const server = await serveFrontEnd(t, { publicUrl: 'http://lan.test/' });
  const page = await visitor(t, browser);
  await openHome(page, `http://lan.test:${server.port}/`);
  await type(page, `${site.url}/lan`);
  await shows(page, '/lan');
  t.match(
    await page.textContent('[data-code=engine-fallback]'),
    /HTTPS.*sandbox/is,
    'it moves, and says why',
  );
  t.equal(await page.textContent('#engine option'), 'Auto (Sandbox)');

  await page.selectOption('#engine', 'scramjet');
  t.equal(await failedLayer(page), 'browser', 'one chosen by name fails');
  await action(page, 'Try the Sandbox engine').click();
  await shows(page, '/lan');
});

t.test('after a login has lapsed, the password is asked for in place', async (t) => {
  const server = await serveFrontEnd(t, {}, { password: 'open sesame' });
  const page = await visitor(t, browser);
  await openLapsed(page, server.url, 'open sesame');
  await type(page, `${site.url}/locked`);
  t.equal(await failedLayer(page), 'login');
  await logIn(page, 'wrong');
  t.match(await textOf(page, '#error [role=alert]'), /password/i);
  await logIn(page, 'open sesame');
  await shows(page, '/locked');
});

t.test('a missing manifest is explained, and a retry keeps the link', async (t) => {
  const server = await serveFrontEnd(t);
  const page = await visitor(t, browser);
  await page.route('**/manifest.json', (route) => route.fulfill({ status: 502 }));
  await page.goto(`${server.url}?url=${site.url}/late`);
  t.equal(await failedLayer(page), 'server');
  await page.unrouteAll();
  await action(page, 'Try again').click();
  await shows(page, '/late');
});
