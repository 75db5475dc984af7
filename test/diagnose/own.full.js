// Doctor on proxyctl's own server, and on its static build.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cli, repoRoot } from '../helpers/cli.js';
import { fileServer } from '../helpers/deployment.js';
import { needs } from '../helpers/programs.js';
import { serve, tempDir } from '../helpers/server.js';
import { nginxBefore } from './fixtures/deploy.js';
import { checkOf, failsOnly, INSECURE_HOST, isHealthy, sharedDoctor, TIMEOUT } from './tools.js';

const doctor = sharedDoctor(t);
const CHAIN = ['page', 'assets', 'worker', 'wisp', 'bare', 'transport', 'rewrite'];
/** Leaves out the trials of every engine and transport, which take most of a run. */
const PAGE_ONLY = { only: ['page'] };
const PASSWORD = 'a pässword & more';

t.test('a project with the default settings passes for real, and its password stays secret', async (t) => {
  const env = { PORT: '0', PROXYCTL_PASSWORD: PASSWORD };
  const { code, stdout, stderr } = await cli(['doctor', '--json', '--timeout', `${TIMEOUT}`], {
    cwd: tempDir(t),
    env,
  });
  const report = JSON.parse(stdout);
  isHealthy(t, report, [
    'project',
    'config',
    ...CHAIN,
    'sites',
    'exposure',
    'rewrite.sandbox',
    'transport.epoxy',
  ]);
  t.equal(code, 0);
  t.match(report.versions, { proxyctl: /^\d/, browser: /^\d/, '@mercuryworkshop/scramjet': /^1\./ });
  t.notMatch(stdout + stderr, 'ssword &');
  await t.rejects(
    fetch(/http\S+/.exec(checkOf(report, 'project.start').summary)[0]),
    'the project is stopped',
  );
});

t.test('a classic page on our server is examined as a stock one', async (t) => {
  const dir = tempDir(t);
  cpSync(join(repoRoot, 'templates/classic'), join(dir, 'public'), { recursive: true });
  const report = await doctor((await serve(t, {}, { dir })).url);
  isHealthy(t, report, [...CHAIN, 'transport.set', 'transport.websocket']);
});

t.test('a page that its owner broke fails, though the server works', async (t) => {
  const files = { 'public/index.html': '<form onsubmit="event.preventDefault(); browse()"><input></form>' };
  failsOnly(
    t,
    await doctor((await serve(t, {}, { files })).url, PAGE_ONLY),
    'page.scripts',
    /browse is not defined/,
  );
});

t.test('over plain HTTP the sandbox engine takes over, which is a warning', async (t) => {
  const { port } = await serve(t);
  const report = await doctor(`http://${INSECURE_HOST}:${port}/`);
  isHealthy(t, report, ['page.visit', 'transport', 'rewrite.html', 'rewrite.css', 'rewrite.js']);
  t.equal(checkOf(report, 'page.secure').status, 'warn');
  t.match(checkOf(report, 'rewrite.js').summary, /sandbox/);
  t.equal(checkOf(report, 'worker.registers').status, 'skip');
});

t.test('the password goes to a URL only when it is given', async (t) => {
  const { url } = await serve(t, {}, { password: PASSWORD });
  failsOnly(t, await doctor(url, { browser: false }), 'page.login', /--send-password/);
  failsOnly(t, await doctor(url, { browser: false, password: 'wrong' }), 'page.login', /refused/);
  isHealthy(t, await doctor(url, { browser: false, password: PASSWORD }), ['wisp', 'bare', 'exposure']);
});

t.test('a server with both relays turned off', async (t) => {
  const { url } = await serve(t, { wisp: { enabled: false }, bare: { enabled: false } });
  failsOnly(t, await doctor(url, { browser: false }), 'wisp.handshake', /turned off/);
});

t.test('behind nginx', needs('nginx'), async (t) => {
  const { port } = await serve(t, { basePath: '/tools/web/', trustProxy: true });
  const behind = async (options) =>
    doctor(`${(await nginxBefore(t, port, options)).url}tools/web`, { browser: false });
  isHealthy(t, await behind(), ['assets', 'wisp', 'bare']);
  failsOnly(
    t,
    await behind({ location: 'proxy_buffer_size 32k; proxy_buffers 4 32k;' }),
    'wisp.handshake',
    /not passing WebSocket upgrades/,
  );
  failsOnly(
    t,
    await behind({ host: '$proxy_host' }),
    'wisp.handshake',
    /refuses this page's origin[^]*Host \$http_host/,
  );
});

t.test('a static build whose relay is on another site', async (t) => {
  const out = tempDir(t);
  const url = `http://localhost:${(await fileServer(t, out, '/site/')).port}/site/`;
  const buildFor = async (settings, password) => {
    const relay = await serve(t, { relayOnly: true, ...settings }, { password });
    await cli(['build', tempDir(t), '--out', out, '--wisp', `ws://127.0.0.1:${relay.port}/wisp/`]);
    return relay;
  };
  const relay = await buildFor({});
  failsOnly(t, await doctor(url, { browser: false }), 'wisp.handshake', /allowedOrigins/);
  isHealthy(t, await doctor(relay.url), ['wisp', 'bare']);

  await buildFor({ allowedOrigins: [new URL(url).origin] }, PASSWORD);
  failsOnly(t, await doctor(url, { browser: false }), 'wisp.handshake', /--send-password/);
  isHealthy(t, await doctor(url, { password: PASSWORD }), [
    'page',
    'assets',
    'worker',
    'wisp',
    'transport',
    'rewrite',
  ]);

  rmSync(join(out, 'scram/scramjet.wasm.wasm'));
  failsOnly(t, await doctor(url, { browser: false, password: PASSWORD }), 'assets.present', /proxyctl build/);
});

t.test('exposure', async (t) => {
  const statuses = async (target) => {
    const { checks } = await doctor(target, { browser: false, only: ['exposure'] });
    return Object.fromEntries(checks.map(({ id, status }) => [id.split('.')[1], status]));
  };
  t.same(await statuses((await serve(t)).url), {
    open: 'warn',
    origins: 'pass',
    private: 'pass',
    traces: 'pass',
  });
  const policy = { allowPrivate: true };
  t.has(await statuses((await serve(t, { policy })).url), { private: 'warn' });
  t.has(await statuses((await serve(t, { policy, allowedOrigins: ['*'] })).url), {
    origins: 'warn',
    private: 'fail',
  });
  const published = tempDir(t, { 'proxyctl.config.json': '{ "port": 0, "trustProxy": true }' });
  t.has(await statuses(published), { open: 'fail' });
});
