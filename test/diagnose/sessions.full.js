import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { freePort } from '../helpers/nginx.js';
import { needs } from '../helpers/programs.js';
import { listen, serve, tempDir } from '../helpers/server.js';
import { nginxBefore, UPGRADES } from './fixtures/deploy.js';
import { checkOf, failsOnly, isHealthy, sharedDoctor } from './tools.js';

const doctor = sharedDoctor(t);
const QUICK = { browser: false, only: ['sessions'] };
const ON = { sessions: { enabled: true } };
const project = (t, sessions, files) =>
  tempDir(t, {
    'proxyctl.config.json': JSON.stringify({ port: 0, sessions: { enabled: true, ...sessions } }),
    ...files,
  });

t.test('a server that starts with the session engine passes, and keeps no session of doctor', async (t) => {
  const { url, dir } = await serve(t, { engine: 'session', sessions: { crossDomainPort: await freePort() } });
  const report = await doctor(url, { only: ['sessions'] });
  isHealthy(t, report, ['sessions', 'sessions.crossdomain']);
  t.match(checkOf(report, 'sessions.rewrite').summary, /by session, and worked/);
  t.same(readdirSync(join(dir, '.proxyctl/sessions/live')), []);
});

t.test('the store', async (t) => {
  const blocked = project(t, { store: 'file/sessions' }, { file: '' });
  failsOnly(t, await doctor(blocked, QUICK), 'sessions.store', /cannot be used/);
  const gone = await listen(
    t,
    createServer().on('connection', (socket) => socket.destroy()),
  );
  failsOnly(
    t,
    await doctor(project(t, { store: `redis://user:hunter2@127.0.0.1:${gone}` }), QUICK),
    'sessions.store',
    /^the store redis:\/\/127[^]*Start Redis/,
  );

  const dir = project(t);
  const server = await serve(t, {}, { dir });
  await fetch(`${server.url}newsession`);
  await server.close();
  const store = join(dir, '.proxyctl/sessions');
  chmodSync(store, 0o755);
  failsOnly(t, await doctor(dir, QUICK), 'sessions.store', /other users[^]*chmod/);
  isHealthy(t, await doctor(dir, { ...QUICK, fix: true }), ['sessions']);
  t.equal(statSync(store).mode & 0o777, 0o700);

  const session = join(store, 'live', readdirSync(join(store, 'live'))[0]);
  for (const name of readdirSync(session)) writeFileSync(join(session, name), '{"cut sho');
  failsOnly(t, await doctor(dir, QUICK), 'sessions.files', /1 session cannot be read/);
});

t.test('a cross-domain port that visitors cannot reach', async (t) => {
  const publicCrossDomainPort = await listen(
    t,
    createServer().on('connection', (socket) => socket.destroy()),
  );
  const { url } = await serve(t, {
    sessions: { enabled: true, crossDomainPort: await freePort(), publicCrossDomainPort },
  });
  failsOnly(t, await doctor(url, QUICK), 'sessions.crossdomain', /does not answer/);
});

t.test('behind nginx', needs('nginx'), async (t) => {
  const { port } = await serve(t, ON);
  const behind = async (options) => doctor((await nginxBefore(t, port, options)).url, QUICK);
  isHealthy(t, await behind(), ['sessions']);
  failsOnly(
    t,
    await behind({ host: '$proxy_host' }),
    'sessions.address',
    /writes http:\/\/127\.0\.0\.1[^]*publicUrl/,
  );
  const relayAlone = `location /wisp/ { proxy_pass http://127.0.0.1:PORT; proxy_set_header Host $http_host; ${UPGRADES} }`;
  failsOnly(
    t,
    await behind({ server: relayAlone, location: '' }),
    'sessions.upgrade',
    /proxy_set_header Upgrade/,
  );
  const unmarked = `${UPGRADES} proxy_set_header Accept-Encoding ""; sub_filter_types *; sub_filter "hammerhead|script|start" "";`;
  failsOnly(t, await behind({ location: unmarked }), 'sessions.rewrite', /script comes back as it was/);

  isHealthy(t, await behind({ to: '/' }), ['sessions']);
});

t.test("nginx merges the slashes before a server with only Rammerhead's API", needs('nginx'), async (t) => {
  const id = 'a'.repeat(32);
  const bodies = { '/': '<p>Sessions', '/needpassword': 'false', '/newsession': id };
  const rammerhead = createServer(({ url }, response) => {
    const body = url.startsWith(`/${id}/http://`) ? '<script src="/hammerhead.js"></script>' : bodies[url];
    response.writeHead(body ? 200 : 404, { 'content-type': 'text/html' }).end(body);
  });
  const port = await listen(t, rammerhead);
  const behind = async (options) => doctor((await nginxBefore(t, port, options)).url, QUICK);
  t.equal(checkOf(await behind(), 'sessions.pages').status, 'pass');
  failsOnly(t, await behind({ to: '/' }), 'sessions.pages', /merge_slashes off/);
});
