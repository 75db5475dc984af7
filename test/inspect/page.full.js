import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { judge, recommend } from '../../dist/inspect/page/findings.js';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { stockFrontEnd, stockSite } from '../helpers/stock.js';

t.setTimeout(600_000);
const cwd = tempDir(t);
const inspect = (args, env) => cli(['inspect', 'page', '--max-time', '120', ...args], { cwd, env });
const json = async (args, env) => JSON.parse((await inspect([...args, '--json'], env)).stdout);

const other = await site(t, { '/data': (_request, response) => response.end('data') });
const { url, seen } = await site(t, {
  '/': (_request, response) =>
    response.writeHead(200, { 'content-type': 'text/html', 'set-cookie': 'id=hunter1' }).end(
      `<!doctype html><title>Plain <b>page</b></title><link rel="icon" href="data:,"><h1>Hello</h1><img src="/missing.png">
      <script>console.error('always'); fetch('/api?access_token=hunter2&page=1', { headers: { authorization: 'hunter3', 'x-custom': 'hunter4' } })</script>`,
    ),
  '/missing.png': (_request, response) => response.writeHead(404).end(),
  '/leaky': `<!doctype html><title>Leaky</title><table background="${other.url}data"><tr><td>cell</table>`,
});

t.test('a page that works suits every engine, and the reports hold no credentials', async (t) => {
  const files = ['--html', 'report.html', '--har', 'page.har'];
  const result = await json([url, '--allow-private', '--engine', 'all', '--transport', 'bare', ...files], {
    PROXYCTL_PASSWORD: 'hunter5',
  });
  const none = { failed: [], escaped: [], errors: [], title: null, text: null };
  t.strictSame(
    result.loads.map(({ engine, failure, differences }) => [engine, failure, differences]),
    ['scramjet', 'ultraviolet', 'sandbox', 'session', 'isolated'].map((engine) => [engine, undefined, none]),
  );
  for (const load of [result.control, ...result.loads]) {
    t.match(load, {
      title: 'Plain <b>page</b>',
      errors: ['always'],
      timings: { document: Number, load: Number },
    });
    t.match(
      load.requests.find((request) => request.url === `${url}missing.png`),
      { status: 404 },
      load.engine,
    );
  }
  t.match(result.recommendation, {
    engine: 'scramjet',
    transport: 'bare',
    text: /suits this site. As good: ultraviolet/,
  });

  const [html, har] = ['report.html', 'page.har'].map((name) => readFileSync(join(cwd, name), 'utf8'));
  t.equal(html.match(/<img [^>]*data:image\/jpeg;base64,\/9j\//g).length, 6);
  t.match(html, /Waterfall.*missing.png.*class="bar"/s);
  t.notMatch(html, '<b>page');
  const { log } = JSON.parse(har);
  t.equal(log.pages.length, 6);
  t.equal(
    log.entries.filter(({ request }) => request.url === `${url}api?access_token=(hidden)&page=1`).length,
    6,
  );
  t.ok(
    seen.some(({ headers }) => headers.authorization === 'hunter3' && headers.cookie === 'id=hunter1'),
    'they were sent',
  );
  t.notMatch(har + html.replace(/base64,[^"]*/g, ''), /hunter|[\da-f]{32}/);
});

t.test("under the isolated engine, another site's URL is no escape", async (t) => {
  const { loads } = await json([`${url}leaky`, '--allow-private', '--engine', 'isolated']);
  t.strictSame(loads[0].escaped, []);
  t.strictSame(
    loads[0].requests.map(({ url, status }) => [url, status]),
    [`${url}leaky`, `${other.url}data`].map((url) => [url, 200]),
  );
});

t.test('says what differs', async (t) => {
  let visits = 0;
  const picky = await site(t, {
    '/': (_request, response) =>
      response
        .writeHead(200, { 'content-type': 'text/html' })
        .end(
          visits++
            ? '<title>Sorry</title><p>No entry</p><script src="/gone.js"></script><script>null.x</script>'
            : '<title>Shop</title><p>Apples and pears</p>',
        ),
    '/gone.js': (_request, response) => response.writeHead(403).end(),
  });
  const server = await serve(t, OPEN_POLICY);
  const { code, stdout } = await inspect([
    picky.url,
    '--server',
    server.url,
    '--engine',
    'ultraviolet',
    '--transport',
    'epoxy',
  ]);
  t.equal(code, 0);
  for (const line of [
    /failed +http:\S+\/gone.js \(403\)/,
    /error +Cannot read properties of null/,
    /title +"Sorry", not "Shop"/,
    /missing +Apples and pears/,
    /\nultraviolet over epoxy suits this site best, with 1 failed request.*\n$/,
  ]) {
    t.match(stdout, line);
  }
});

t.test("a request that escapes a third party's proxy", async (t) => {
  const stock = await stockSite(t, { engine: 'scramjet', transport: 'bare' });
  other.seen.length = 0;
  const { loads } = await json([`${url}leaky`, '--server', stock.url]);
  t.match(loads, [{ engine: 'scramjet', title: 'Leaky', differences: { escaped: [`${other.url}data`] } }]);
  t.equal(other.seen.length, 2, 'once unproxied, and once by the escape');
});

t.test("a third party's box behind a landing page, which only its button submits", async (t) => {
  const pageWith = (html) =>
    stockFrontEnd('scramjet')['/index.html'].replace(/<form.*<\/form>/, `<div id="form">${html}</div>`);
  const files = {
    '/index.html': pageWith('<a href="/browse.html">Start</a>'),
    '/browse.html': pageWith('<input id="address"><button onclick="go(address.value)">Go</button>'),
  };
  const stock = await stockSite(t, { engine: 'scramjet', transport: 'bare', files });
  const { loads } = await json([url, '--server', stock.url]);
  t.match(loads, [{ engine: 'scramjet', title: 'Plain <b>page</b>' }]);
});

t.test('tries another transport when the default fails', async (t) => {
  const server = await serve(t, { ...OPEN_POLICY, transport: 'libcurl' });
  // As a reverse proxy that drops upgrades would.
  server.context.upgrades.dispatch = () => false;
  const { loads, recommendation } = await json([url, '--server', server.url, '--engine', 'ultraviolet']);
  t.match(loads, [{ failure: { layer: 'relay' } }, { failure: { layer: 'relay' } }, { transport: 'bare' }]);
  t.has(recommendation, { engine: 'ultraviolet', transport: 'bare' });
});

t.test('a page that no engine loads, or that never rests', async (t) => {
  t.match(await inspect([url, '--engine', 'ultraviolet']), {
    code: 1,
    stdout: /✖ ultraviolet.* policy: .*No engine loaded it/s,
  });
  const silent = await site(t, { '/': () => {} });
  const { ok, control, loads } = await json([
    silent.url,
    '--allow-private',
    '--engine',
    'sandbox',
    '--transport',
    'bare',
    '-m',
    '1',
  ]);
  t.match([ok, control.failure, loads[0].failure], [false, { code: 'timeout' }, { code: 'timeout' }]);
  for (const args of [['http://'], [url, '--engine', 'v8'], [url, '--transport', 'pigeon']]) {
    t.match(await inspect(args), { code: 2, stderr: /^✖ .*\n$/ });
  }
});

t.test('an escape weighs more than an error, and a failure most', async (t) => {
  const load = (engine, rest) => ({
    engine,
    transport: null,
    title: '',
    text: '',
    requests: [],
    escaped: [],
    errors: [],
    ...rest,
  });
  const control = load('direct', { errors: ['at line 1'] });
  const loads = [
    load('scramjet', { failure: {} }),
    load('ultraviolet', { escaped: ['https://a.example/'] }),
    load('sandbox', { errors: ['at line 92', 'new'] }),
  ].map((one) => judge(one, control));
  t.match(recommend(loads, control), { engine: 'sandbox', text: /with 1 new console error/ });
});
