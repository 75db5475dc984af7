// Sites and reverse proxies that make trouble for a session.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { startNginx } from '../helpers/nginx.js';
import { ODD_RESPONSES, serveOddResponse } from '../helpers/odd-responses.js';
import { needs } from '../helpers/programs.js';
import { target } from '../helpers/relays.js';
import { serveSessions } from '../helpers/sessions.js';
import { site } from '../helpers/site.js';

const browser = await launch(t);
const server = await serveSessions(t);
const LONG = 'x'.repeat(6000);
const page =
  (headers, status = 200) =>
  (_, response) =>
    response
      .writeHead(status, { 'content-type': 'text/html', ...headers })
      .end('<title>arrived</title><h1>arrived</h1>');
const { url } = await site(t, {
  '/policy': page({ 'content-security-policy': `img-src ${LONG}`, 'x-long': LONG }),
  '/cookies': page({ 'set-cookie': ['a', 'b'].map((name) => `${name}=${LONG.slice(3000)}`) }),
  '/moved': page({ location: `/?${LONG}` }, 302),
  '/flood': page({ 'set-cookie': Array.from({ length: 190 }, (_, n) => `c${n}=1`) }),
  '/inside': (request, response) =>
    (request.headers.authorization === `Basic ${btoa('ada:pw')}`
      ? page()
      : page({ 'www-authenticate': 'Basic realm="Staff"', 'content-type': 'text/plain' }, 401))(
      request,
      response,
    ),
});

async function mount(t, root = server.url) {
  const tab = await coldPage(t, browser);
  tab.setDefaultTimeout(10_000);
  await mountFrame(tab, root, { engine: 'session' });
  return tab;
}

await t.test('a response that breaks the rules reads as it does with no proxy', async (t) => {
  const tab = await mount(t);
  const read = (index) =>
    fetch(`/${index}`, { signal: AbortSignal.timeout(5000) })
      .then(async (response) => [await response.text(), response.headers.get('x-a')])
      .catch(({ name }) => (name === 'TypeError' ? [null, null] : name));
  t.equal(await navigate(tab, `http://127.0.0.1:${await target(t, serveOddResponse)}/`), null);
  for (const [index, [name, , body, header = null]] of ODD_RESPONSES.entries())
    t.equal(JSON.stringify(await inFrame(tab, `(${read})(${index})`)), JSON.stringify([body, header]), name);
});

await t.test("a site's cookies do not evict the proxy's login", async (t) => {
  const tab = await mount(t, (await serveSessions(t, {}, { password: 'sesame' })).url);
  await tab.evaluate(() => window.frame.login('sesame'));
  await navigate(tab, `${url}flood`);
  await inFrame(tab, `for (let n = 0; n < 200; n++) document.cookie = 'own' + n + '=1'`);
  t.ok((await inFrame(tab, `document.cookie.split('; ')`)).includes('own199=1'));
  t.ok((await tab.context().cookies()).length <= 4);
  t.equal(await tab.evaluate(async () => (await fetch('/newsession')).status), 200);
});

await t.test('a 401 in a tab of its own asks for the login, and names the site', async (t) => {
  const tab = await coldPage(t, browser);
  tab.setDefaultTimeout(10_000);
  await tab.goto(`${server.url}${await server.open()}/${url}inside`);
  const dialog = tab.getByRole('dialog');
  t.match(await dialog.textContent(), `${url.slice(0, -1)} asks you to log in`);
  await dialog.getByLabel('Username').fill('ada');
  await dialog.getByLabel('Password').fill('pw');
  await tab.keyboard.press('Enter');
  await t.resolves(tab.getByRole('heading', { name: 'arrived' }).waitFor());
});

await t.test('behind an nginx with its defaults', needs('nginx'), async (t) => {
  const behind = async (lines) => {
    const location = `location / { proxy_pass http://127.0.0.1:${server.port}; ${lines} }`;
    const nginx = await startNginx(t, (port) => `server { listen 127.0.0.1:${port}; ${location} }`);
    return mount(t, nginx.url);
  };
  t.match(await navigate(await behind(''), url), { code: 'host-replaced', message: /replaces Host/ });

  const tab = await behind('proxy_set_header Host $http_host;');
  for (const path of ['policy', 'cookies'])
    t.strictSame(
      [await navigate(tab, url + path), await inFrame(tab, 'document.title')],
      [null, 'arrived'],
      path,
    );
  t.equal(await inFrame(tab, 'document.cookie.length'), 6006);
  t.match(await navigate(tab, `${url}moved`), { code: 'proxy-headers', fix: /proxy_buffer_size/ });
});
