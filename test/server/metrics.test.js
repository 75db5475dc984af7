import t from 'tap';
import { cli, serveCli } from '../helpers/cli.js';
import { logged, logLines, scrape, wispStream } from '../helpers/operations.js';
import { target } from '../helpers/relays.js';
import { serve, tempDir, until } from '../helpers/server.js';

const TOKEN = 'for-prometheus';
const env = { PROXYCTL_METRICS_TOKEN: TOKEN, PROXYCTL_PASSWORD: 'sesame' };
const visitor = { headers: { authorization: 'Bearer sesame' } };
const project = (t) => tempDir(t, { 'proxyctl.config.json': '{ "metrics": { "enabled": true } }' });

t.test('it is off unless enabled', async (t) => {
  t.equal((await fetch(`${(await serve(t)).url}metrics`)).status, 404);
});

t.test('it does not start without a token of its own', async (t) => {
  const args = ['serve', project(t), '--port', '0'];
  t.match(await cli(args), { code: 2, stderr: /no token.*PROXYCTL_METRICS_TOKEN/ });
  t.match(await cli(args, { env: { ...env, PROXYCTL_PASSWORD: TOKEN } }), {
    code: 2,
    stderr: /visitors' password/,
  });
});

t.test('it counts, names no destination, and opens only to its token', async (t) => {
  const { url } = await serveCli(t, [project(t), '--allow-private'], { env });
  t.equal((await fetch(`${url}metrics`)).status, 401);
  t.equal((await fetch(`${url}metrics`, visitor)).status, 401, "the visitors' password");

  const echo = await target(t);
  await (await wispStream(t, url, echo, visitor)).ask('12345');
  await t.rejects(wispStream(t, url, echo, { headers: { authorization: `Bearer ${TOKEN}` } }), {
    status: 401,
  });
  const figures = await scrape(url, TOKEN);
  t.has(figures, {
    'open_connections{relay="wisp"}': 1,
    'open_streams{relay="wisp"}': 1,
    'bytes_total{relay="wisp",direction="up"}': 5,
    'bytes_total{relay="wisp",direction="down"}': 5,
    dial_seconds_count: 1,
    workers: 1,
  });
  const series = Object.keys(figures).join('\n');
  t.match(series, /refusals_total\{reason="[\w.-]+"\}/);
  t.notMatch(series, new RegExp(`127\\.0|localhost|${echo}`));
});

t.test('with two workers', async (t) => {
  const server = await serveCli(
    t,
    [project(t), '--allow-private', '--workers', '2', '--log-level', 'traffic'],
    { env },
  );
  const { url } = server;
  const echo = await target(t);
  const login = await fetch(`${url}proxyctl/login`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', origin: new URL(url).origin },
    body: '{"password":"sesame"}',
  });
  const cookie = login.headers.getSetCookie()[0].split(';')[0];
  const browse = async (times) => {
    for (let i = 0; i < times; i++) await (await wispStream(t, url, echo, { headers: { cookie } })).ask('x');
  };
  const pids = () => [
    ...new Set(logLines(server).flatMap(({ level, worker }) => (level === 'traffic' ? worker : []))),
  ];

  await browse(6);
  const [victim, survivor] = await until(() => pids().length === 2 && pids(), 'one login to hold in both');
  const all = {
    workers: 2,
    'streams_total{relay="wisp"}': 6,
    'open_streams{relay="wisp"}': 6,
    dial_seconds_count: 6,
  };
  for (const figures of await Promise.all([1, 2, 3].map(() => scrape(url, TOKEN)))) t.has(figures, all);

  process.kill(victim, 'SIGKILL');
  t.match(await logged(server, /A worker ended/), [{ worker: victim, cause: 'SIGKILL' }]);
  await logged(server, /new worker is listening/);
  const after = await scrape(url, TOKEN);
  t.has(
    after,
    { workers: 2, 'streams_total{relay="wisp"}': 6, dial_seconds_count: 6 },
    "the dead one's counts stay",
  );
  t.ok(after['open_streams{relay="wisp"}'] < 6, 'and its gauges go');

  await browse(4);
  const newcomer = await until(() => pids()[2], 'the login to hold in the new worker');
  for (const pid of [survivor, newcomer]) process.kill(pid, 'SIGKILL');
  await logged(server, /new worker is listening/, 3);
  t.equal((await scrape(url, TOKEN)).workers, 2, 'the port outlasts every worker');
});
