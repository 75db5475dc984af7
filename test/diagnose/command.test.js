import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import t from 'tap';
import { CHECKS } from '../../dist/diagnose/checks/index.js';
import { GROUPS, runChecks } from '../../dist/protocol/checks.js';
import { cli, repoRoot, startCli } from '../helpers/cli.js';
import { accepts } from '../helpers/nginx.js';
import { listen, tempDir, until } from '../helpers/server.js';
import { stockSite } from '../helpers/stock.js';
import { makeCertificate } from '../helpers/tls.js';
import { checkOf, failsOnly, isHealthy, sharedDoctor, TIMEOUT } from './tools.js';

const doctor = sharedDoctor(t);
const examine = (url, options) => doctor(url, { browser: false, ...options });
const BARE = { engine: 'ultraviolet', transport: 'bare' };
const at = async (t, handler) => `http://localhost:${await listen(t, createServer(handler))}/`;
const run = (args, options) => cli(['doctor', '--no-browser', '--timeout', `${TIMEOUT}`, ...args], options);

t.test('docs/doctor.md lists each check, and no other', async (t) => {
  const rows = readFileSync(join(repoRoot, 'docs/doctor.md'), 'utf8').matchAll(
    /^\| `(\w+)` +\| ([`\w ]+) \| .+ \|$/gm,
  );
  t.strictSame(
    [...rows].flatMap(([, group, names]) => names.match(/\w+/g).map((name) => `${group}.${name}`)),
    CHECKS.map(({ id }) => id),
  );
});

t.test('with no facts nothing passes, and every need names a check', async (t) => {
  t.same(new Set(runChecks(CHECKS, { relays: {} }).map(({ status }) => status)), new Set(['skip']));
  const names = [...CHECKS.map(({ id }) => id), ...GROUPS.map((group) => `${group}.*`)];
  t.same(
    CHECKS.flatMap(({ needs = [] }) => needs).filter((need) => !names.includes(need)),
    [],
  );
  // This would not end if the needs made a circle.
  const allFailing = CHECKS.map((check) => ({ ...check, judge: () => ({ status: 'fail' }) }));
  t.equal(runChecks(allFailing, {}).length, CHECKS.length);
});

t.test('a wrong call exits with 2, and one line', async (t) => {
  const cwd = tempDir(t, { file: '' });
  const url = await at(t, () => t.fail('a wrong call contacts nothing'));
  const calls = [
    [['missing'], /no folder/],
    [['proxy.example'], /write https:\/\/proxy\.example/],
    [['file'], /is a file/],
    [['ftp://localhost/'], /not an http/],
    [[url, '--only', 'wips'], /"wips" is not a group/],
    [[url, '--fix'], /folder/],
    [[url, '--site', 'example'], /--site/],
    [[url, '--wisp', 'nonsense'], /--wisp/],
    [[url, '--timeout', 'soon'], /timeout/],
    [[url, '--browser', 'file'], /no program/],
    [[url, '--html', 'missing/report.html'], /Cannot write/],
    [[url, '--send-password'], /PROXYCTL_PASSWORD/],
  ];
  for (const [args, says] of calls) {
    const { code, stdout, stderr } = await run(args, { cwd });
    t.match(
      { code, stdout, stderr, lines: stderr.split('\n').length },
      { code: 2, stdout: /^$/, stderr: says, lines: 2 },
    );
  }
});

t.test('a dead, silent or endless server is one failure', async (t) => {
  const dead = await at(t, (request) => request.socket.destroy());
  const { code, stdout } = await run([dead, '--json', '--only', 'wisp']);
  t.equal(code, 1);
  failsOnly(t, JSON.parse(stdout), 'page.answers', /gave no page/);
  t.has(checkOf(JSON.parse(stdout), 'wisp.burst'), { status: 'skip', needs: 'page.answers' });

  failsOnly(t, await examine(await at(t, () => {}), { timeout: 2 }), 'page.answers', /no response in time/);
  const endless = (_request, response) =>
    new Readable({
      read() {
        this.push(Buffer.alloc(1 << 20));
      },
    }).pipe(response);
  failsOnly(t, await examine(await at(t, endless)), 'page.answers', /16 MiB/);
  const loop = (_request, response) => response.writeHead(302, { location: '/' }).end();
  failsOnly(t, await examine(await at(t, loop)), 'page.answers', /redirects without end/);
  const plain = (request, response) =>
    response.writeHead(request.url === '/' ? 200 : 404, { 'content-type': 'text/html' }).end('<p>Hello');
  const found = await run([await at(t, plain)]);
  t.match(found, {
    code: 1,
    stdout: /could not examine +no proxy engine was found[^]*--sw[^]*Could not examine\. 0 failed/,
  });
});

t.test('with no browser, what needs one is skipped and says so', async (t) => {
  const { url } = await stockSite(t);
  const { code, stdout, stderr } = await run([url, '--only', 'worker,wisp,transport']);
  t.equal(code, 0);
  t.match(
    stdout,
    /✔ wisp\.roundtrip .*\n[^]*– transport\.set, \.loads.* skipped: it needs a browser, and --no-browser was given/,
  );
  t.notMatch(stdout, /page\.|bare\./);
  t.match(stderr, /^Fetching the page…\n/);
  const unstartable = await cli(['doctor', url, '--only', 'transport', '--browser', process.execPath]);
  t.match(unstartable.stdout, /could not examine .* did not start[^]*--no-browser/);
  t.equal(unstartable.code, 1);
});

t.test("a site's text stays text, in the terminal and in the HTML report", async (t) => {
  const hostile = 'x <img src=x onerror=alert(1)>\x1b[2J\u202e';
  const onUpgrade = (_request, socket) =>
    Boolean(socket.end(`HTTP/1.1 400 No\r\nconnection: close\r\n\r\n${hostile}`));
  const { url } = await stockSite(t, { onUpgrade });
  const file = join(tempDir(t), 'report.html');
  const { code, stdout } = await run([
    `${url.replace('//', '//user:hunter2@')}?token=abc123`,
    '--html',
    file,
  ]);
  const html = readFileSync(file, 'utf8');
  t.equal(code, 1);
  t.match(stdout, 'onerror=alert(1)>\\u001b[2J\\u202e');
  t.match(html, '&#60;img src=x');
  t.notMatch(html, /<img|<script|https?:\/\/(?!localhost)\w+\.\w+\/\w+\.(css|js)/);
  for (const secret of ['hunter2', 'abc123', '\x1b']) t.notMatch(stdout + html, secret);
  t.same(
    html.match(/(?<=<li class="fail"><a href=")[^<]*/g),
    ['#wisp.handshake">✖ Relay'],
    'the broken link is marked',
  );
});

t.test('it contacts only the deployment, and keeps the password from a third party', async (t) => {
  const seen = [];
  const other = await at(t, (request, response) => response.end(String(seen.push(request.url))));
  const tags = `<script src="${other}stats.js"></script><img src="${other}a"><link rel="stylesheet" href="${other}b"><iframe src="${other}c"></iframe><script>fetch('${other}d').catch(() => {})</script>`;
  const secrets = new Set();
  const { url } = await stockSite(t, {
    ...BARE,
    files: { '/index.html': (text) => text.replace('</body>', `${tags}</body>`) },
    onRequest(request, response) {
      secrets.add(request.headers.authorization);
      return request.url === '/away' && Boolean(response.writeHead(302, { location: other }).end());
    },
  });
  isHealthy(t, await doctor(url), ['page.visit', 'rewrite']);
  const env = { PROXYCTL_PASSWORD: 'hunter2' };
  await run([url], { env });
  t.same([...secrets], [undefined]);
  t.match(await run([`${url}away`, '--send-password'], { env }), {
    code: 1,
    stdout: /does not follow a redirect to another site/,
  });
  t.ok(secrets.has('Bearer hunter2'));
  t.same(seen, []);
});

t.test('--site tells a destination that refuses from a proxy that is broken', async (t) => {
  const { url } = await stockSite(t);
  const through = async (site) => {
    const report = await doctor(url, { browser: false, site, only: ['wisp', 'bare'] });
    t.ok(report.ok);
    return ['wisp.site', 'bare.site']
      .map((id) => `${checkOf(report, id).status} ${checkOf(report, id).summary}`)
      .join();
  };
  t.match(await through(await at(t, (_request, response) => response.end())), /^pass.*,pass/);
  t.match(
    await through(await at(t, (_request, response) => response.writeHead(403).end())),
    /^warn.*refuses this server.*,warn.*403/,
  );
  t.match(
    await through(`https://localhost:${await listen(t, createTlsServer(makeCertificate(t)))}/`),
    /^warn.*TLS.*,warn.*TLS/,
  );
});

t.test('an interrupt ends the project too', async (t) => {
  const dir = tempDir(t, {
    'package.json': '{ "scripts": { "start": "node server.js" } }',
    'server.js':
      "require('node:http').createServer(() => require('node:fs').writeFileSync('port', process.env.PORT)).listen(process.env.PORT, '127.0.0.1');",
  });
  const { child, done } = startCli(['doctor', dir, '--no-browser', '--timeout', '60']);
  const port = await until(() => readFile(join(dir, 'port'), 'utf8').then(Number, () => 0), 'a request');
  child.kill('SIGINT');
  t.equal((await done).code, 130);
  t.ok(await until(async () => !(await accepts(port)), 'the project to end'));
});
