import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { RedisStore } from '../../../dist/server/sessions/store/redis.js';
import { cli } from '../../helpers/cli.js';
import { needs } from '../../helpers/programs.js';
import { target } from '../../helpers/relays.js';
import { tempDir, until } from '../../helpers/server.js';
import { serveSessions, startRedis } from '../../helpers/sessions.js';
import { closedPort } from '../../helpers/site.js';

const options = needs('redis-server');
t.jobs = 4;

/** A service's address. New connections go to `port`, or nowhere; `silence()` leaves the open ones unanswered. */
async function frontOf(t, port) {
  const sockets = new Set();
  const front = { port, sockets, silence: () => sockets.forEach((socket) => socket.unpipe().resume()) };
  const own = await target(t, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    if (!front.port) return void socket.resume();
    const remote = connect(front.port, '127.0.0.1').on('error', () => {});
    socket.once('close', () => remote.destroy());
    socket.pipe(remote).pipe(socket);
  });
  return Object.assign(front, { url: `redis://127.0.0.1:${own}` });
}

async function admin(t, { url }) {
  const store = new RedisStore(url);
  t.teardown(() => store.close());
  return (...command) => store.send(command.map(String));
}

t.test('after a failover, the first write goes to the new primary', options, async (t) => {
  const [first, second] = [await startRedis(t), await startRedis(t)];
  const [tellFirst, tellSecond] = [await admin(t, first), await admin(t, second)];
  const front = await frontOf(t, first.port);
  const server = await serveSessions(t, { sessions: { store: front.url } });
  const id = await server.open();
  await tellFirst('CONFIG', 'SET', 'repl-diskless-sync-delay', 0);
  await tellSecond('REPLICAOF', '127.0.0.1', first.port);
  await until(async () => (await tellSecond('INFO').catch(() => '')).includes('master_link_status:up'));
  await tellSecond('REPLICAOF', 'NO', 'ONE');
  await tellFirst('REPLICAOF', '127.0.0.1', second.port);
  t.equal((await server.get('newsession')).status, 503, 'while the address leads to the replica');
  front.port = second.port;
  await sleep(1100);
  t.equal((await server.get('newsession')).status, 200);
  t.equal((await server.get(`sessionexists?id=${id}`)).text, 'exists');
  await server.close();
  await until(() => front.sockets.size === 0, 'every connection to close', 3000);
});

t.test('a socket that has gone silent is replaced, with no request to show it', options, async (t) => {
  const front = await frontOf(t, (await startRedis(t)).port);
  const server = await serveSessions(t, { sessions: { store: front.url } });
  const id = await server.open();
  front.silence();
  await sleep(12_000);
  t.equal((await server.get(`sessionexists?id=${id}`)).text, 'exists');
});

t.test('so is one that never greeted', options, async (t) => {
  const [redis, front] = [await startRedis(t), await frontOf(t)];
  const server = await serveSessions(t, { sessions: { store: front.url } });
  await until(() => front.sockets.size > 0);
  front.port = redis.port;
  await t.resolves(until(async () => (await server.get('newsession')).status === 200, 'service', 15_000));
});

t.test('proxyctl sessions on Redis, and with Redis away', options, async (t) => {
  const { url } = await startRedis(t);
  const server = await serveSessions(t, { sessions: { store: url } });
  const [id, other] = [await server.open(), await server.open()];
  const run = (store, ...args) =>
    cli(['sessions', ...args, tempDir(t)], { env: { PROXYCTL_SESSION_STORE: store } });
  t.match(await run(url, 'end', id), { code: 0, stdout: /Ended 1 session in redis:/ });
  t.match(await run(url, 'list'), { code: 0, stdout: /^1 session in/m });
  t.equal((await server.get(`sessionexists?id=${other}`)).text, 'exists');
  const away = await run(`redis://:secret@127.0.0.1:${await closedPort()}`, 'list');
  t.match(away, { code: 1, stderr: /cannot be used: .*ECONNREFUSED/ });
  t.notMatch(away.stderr, 'secret');
});
