import { readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { doctor } from '../../dist/diagnose/index.js';
import { repoRoot } from '../helpers/cli.js';
import { accepts, freePort } from '../helpers/nginx.js';
import { listen, serve, tempDir, until } from '../helpers/server.js';
import { stockFrontEnd } from '../helpers/stock.js';
import { checkOf, failsOnly, isHealthy, TIMEOUT } from './tools.js';

// The projects that doctor starts inherit this environment.
for (const name of ['NODE_OPTIONS', 'PORT', 'HOST', 'PROXYCTL_PASSWORD']) delete process.env[name];

const examine = (target, options) =>
  doctor({ target, browser: false, timeout: TIMEOUT, only: ['project', 'config'], ...options });
const read = (dir, file) => readFileSync(join(dir, file), 'utf8');
const installed = (name, json) => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({ name, ...json }),
});

const SERVER = `import { createServer } from 'node:http';
createServer((request, response) => response.end()).listen(process.env.PORT, '127.0.0.1');`;

function handMade(t, json = {}, files = {}) {
  const packageJson = { type: 'module', scripts: { start: 'node server.js' }, ...json };
  return tempDir(t, {
    'package.json': `${JSON.stringify(packageJson, null, '\t')}\n`,
    'server.js': SERVER,
    ...files,
  });
}

t.test("a guide's project is started with npm, examined, repaired and stopped", async (t) => {
  const frontEnd = Object.entries(stockFrontEnd('ultraviolet')).map(([path, text]) => [
    `public${path}`,
    text.replace("'/wisp/'", "'/wisp'"),
  ]);
  const dir = handMade(
    t,
    { dependencies: { express: '*' } },
    {
      ...Object.fromEntries(frontEnd),
      'server.js': `import express from 'express';
      import { server as wisp } from '@mercuryworkshop/wisp-js/server';
      wisp.options.allow_loopback_ips = true;
      const app = express().use(express.static('public')).get('/:page', (request, response) => response.sendStatus(404));
      const packages = { uv: '@titaniumnetwork-dev/ultraviolet', baremux: '@mercuryworkshop/bare-mux', epoxy: '@mercuryworkshop/epoxy-transport' };
      for (const [path, name] of Object.entries(packages)) app.use('/' + path, express.static('node_modules/' + name + '/dist'));
      app.listen(process.env.PORT, '127.0.0.1').on('upgrade', (request, socket, head) =>
        request.url.endsWith('/wisp/') ? wisp.routeRequest(request, socket, head) : socket.end());`,
    },
  );
  symlinkSync(join(repoRoot, 'node_modules'), join(dir, 'node_modules'));
  failsOnly(t, await examine(dir, { only: undefined }), 'wisp.handshake', /last slash/);
  const report = await examine(dir, { only: undefined, fix: true });
  isHealthy(t, report, ['project', 'assets', 'wisp']);
  t.match(report.changes, [{ file: 'public/app.js', diff: /^-.*'\/wisp';\n\+.*'\/wisp\/';$/ }]);
  t.match(checkOf(report, 'exposure.traces'), { status: 'warn', fix: /NODE_ENV=production/ });
  t.notOk(await accepts(Number(new URL(report.found.wisp).port)), "npm's child has ended too");
});

t.test('it does not install or start', async (t) => {
  const cases = [
    ['project.node', /is not the >=99/, { engines: { node: '>=99' } }, { 'server.js': 'laterApi();' }],
    ['project.package', /not valid JSON/, {}, { 'package.json': '{ "type": "module", }' }],
    ['project.package', /npm pkg set type=module/, { type: 'commonjs' }],
    ['project.package', /uses require/, {}, { 'server.js': "require('node:http');" }],
    ['project.package', /runs index\.js, which is not there/, { scripts: { start: 'node index.js' } }],
    [
      'project.install',
      /pnpm install/,
      { dependencies: { absent: '1' } },
      { 'server.js': "import 'absent';", 'pnpm-lock.yaml': '' },
    ],
    ['project.install', /--ignore-scripts/, { dependencies: { '@mercuryworkshop/scramjet': '1' } }],
    ['project.install', /npm add absent/, {}, { 'server.js': "import 'absent';" }],
    ['project.start', /exit code 1[^]*Error: no key/, {}, { 'server.js': "throw new Error('no key');" }],
  ];
  for (const [id, says, json, files] of cases)
    failsOnly(t, await examine(handMade(t, json, files)), id, says);
  const silent = handMade(t, { scripts: {} }, { 'server.js': 'setInterval(() => {}, 1000);' });
  failsOnly(t, await examine(silent, { timeout: 2 }), 'project.start', /did not come to listen/);
});

t.test('a project that runs is not failed for the Node that it asks for', async (t) => {
  const files = installed('new', { version: '1.0.0', engines: { node: '>=99' } });
  const report = await examine(handMade(t, { dependencies: { new: '1' } }, files));
  isHealthy(t, report, ['project.start']);
  t.match(checkOf(report, 'project.node'), { status: 'warn', evidence: [/new 1\.0\.0 asks for Node >=99/] });
});

t.test('a server that its start script detaches is found, and ended', async (t) => {
  const files = {
    'launch.js': `import { spawn } from 'node:child_process';
    spawn(process.execPath, ['server.js'], { detached: true, stdio: 'ignore' }).unref();`,
    'server.js': `${SERVER.replace('process.env.PORT', '0')}process.on('SIGTERM', () => {});`,
  };
  const report = await examine(handMade(t, { scripts: { start: 'node launch.js' } }, files));
  isHealthy(t, report, ['project.start']);
  const port = Number(/:(\d+)/.exec(checkOf(report, 'project.start').summary)[1]);
  t.ok(await until(async () => !(await accepts(port)), 'the server to end'));
});

t.test('ports', async (t) => {
  let requests = 0;
  const taken = await listen(
    t,
    createServer((_request, response) => response.end(String(++requests))),
  );
  const fixed = (port) =>
    handMade(
      t,
      {},
      { 'server.js': `${SERVER.replace('process.env.PORT', port)}console.log('http://localhost:${port} ');` },
    );
  failsOnly(
    t,
    await examine(fixed(taken), { only: undefined }),
    'project.port',
    /insists on port \d+, which is taken/,
  );
  t.equal(requests, 0, 'the program that has the port is not taken for the project');
  t.match(checkOf(await examine(fixed(await freePort())), 'project.port'), {
    status: 'warn',
    summary: /ignores PORT/,
  });

  const ours = (port) => tempDir(t, { 'proxyctl.config.json': `{ "port": ${port} }` });
  failsOnly(t, await examine(ours(taken)), 'project.port', /taken by another program/);
  t.equal(checkOf(await examine(ours((await serve(t)).port)), 'project.port').status, 'warn');
});

t.test('--fix repairs package.json, keeps its form, and then finds nothing more', async (t) => {
  const [mux, epoxy] = ['@mercuryworkshop/bare-mux', '@mercuryworkshop/epoxy-transport'];
  const packages = { ...installed(mux, { version: '2.1.9' }), ...installed(epoxy, { version: '3.0.1' }) };
  const dir = handMade(t, { type: undefined, dependencies: { [mux]: '^2', [epoxy]: '^3' } }, packages);
  t.match(checkOf(await examine(dir), 'project.versions'), {
    status: 'fail',
    fix: /npm install \S+epoxy-transport@2\.1\.28/,
  });
  t.equal((await examine(dir, { fix: true })).changes.length, 2);
  const repaired = read(dir, 'package.json');
  t.match(
    repaired,
    /\n\t\t"@mercuryworkshop\/epoxy-transport": "\^2\.1\.28"\n\t\},\n\t"type": "module"\n\}\n$/,
  );
  t.same((await examine(dir, { fix: true })).changes, []);
  t.equal(read(dir, 'package.json'), repaired);

  const mixed = handMade(t, { type: undefined }, { 'tool.js': "require('node:fs');" });
  t.same((await examine(mixed, { fix: true })).changes, [], 'it does not break a CommonJS file');
});

t.test('--fix repairs settings, keeps comments, and widens no access', async (t) => {
  const config =
    '{\n  // Mine.\n  "port": "0",\n  "engin": "Ultraviolet",\n  "scramjet": { "prefix": "go" },\n}\n';
  const dir = tempDir(t, { 'proxyctl.config.json': config });
  failsOnly(t, await examine(dir), 'config.valid', /proxyctl\.config\.json:4.*Did you mean "engine"/);
  isHealthy(t, await examine(dir, { fix: true }), ['project', 'config']);
  t.equal(
    read(dir, 'proxyctl.config.json'),
    '{\n  // Mine.\n  "port": "0",\n  "engine": "Ultraviolet",\n  "scramjet": { "prefix": "go" },\n}\n',
  );

  const guarded = tempDir(t, { 'proxyctl.config.json': '{ "policy": { "allowPrivte": true } }' });
  t.has(await examine(guarded, { fix: true }), { ok: false, changes: { length: 0 } });
});
