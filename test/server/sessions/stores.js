import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadConfig } from '../../../dist/config/load.js';
import { examineStore } from '../../../dist/server/sessions/examine.js';
import { openStore } from '../../../dist/server/sessions/store/index.js';
import { serveCli } from '../../helpers/cli.js';
import { needs } from '../../helpers/programs.js';
import { tempDir, until } from '../../helpers/server.js';
import { clientOf, serveSessions, startRedis } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';

const { url } = await site(t, {
  '/set': (request, response) => response.writeHead(200, { 'set-cookie': request.url.slice(5) }).end(),
  '/cookies': (request, response) => response.end(request.headers.cookie ?? ''),
});
export const setCookie = (server, id, pair) => server.get(`${id}/${url}set?${pair}`);
export const cookiesOf = async (server, id) =>
  (await server.get(`${id}/${url}cookies`)).text.split('; ').filter(Boolean);
export const exists = async (server, id) => (await server.get(`sessionexists?id=${id}`)).text === 'exists';
const store = (server, id, body) =>
  server.get(`syncLocalStorage?sessionId=${id}&origin=a`, {
    method: 'POST',
    body: JSON.stringify({ type: 'sync', ...body }),
  });
export const everything = (dir) => readdirSync(dir, { recursive: true }).map((name) => join(dir, name));

/** A project with an empty store. `serve()` starts one more server on it, and `spawn()` one in a process of its own. */
export async function project(t, kind, settings = {}) {
  const redis = kind === 'redis' ? await startRedis(t) : undefined;
  const sessions = { enabled: true, ...(redis && { store: redis.url }), ...settings };
  const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify({ sessions }) });
  const config = loadConfig({ dir, env: {} });
  const raw = await openStore(config);
  t.teardown(() => raw.close?.());
  const names = async () => {
    const found = [];
    for await (const name of raw.names()) found.push(name);
    return found;
  };
  const serve = () => serveSessions(t, {}, { dir });
  const spawn = async () => clientOf(await serveCli(t, [dir, '--allow-private']));
  return { dir, config, redis, raw, names, serve, spawn };
}

/** What every kind of store must do. */
export function testStore(kind) {
  const options = kind === 'redis' ? needs('redis-server') : {};

  t.test(`${kind}: two servers serve one session`, options, async (t) => {
    const { serve } = await project(t, kind);
    const servers = [await serve(), await serve()];
    const [a, b] = servers;
    const id = (await a.get('newsession')).text;
    await setCookie(b, id, 'first=1');
    t.equal((await a.get(`api/shuffleDict?id=${id}`)).status, 200, 'open on one is open on both');
    t.strictSame(await cookiesOf(a, id), ['first=1']);
    await Promise.all(Array.from({ length: 40 }, (_, n) => setCookie(servers[n % 2], id, `c${n}=1`)));
    for (const server of servers)
      t.equal((await cookiesOf(server, id)).length, 41, 'no write of a race is lost');
    await store(a, id, { timestamp: 1, data: { k: 'v' } });
    t.match((await store(b, id, { fetch: true })).text, '{"k":"v"}');
    await b.get(`deletesession?id=${id}`);
    t.equal((await setCookie(a, id, 'late=1')).status, 404);
  });

  t.test(`${kind}: a write from an old revision never wins`, options, async (t) => {
    const { raw } = await project(t, kind);
    await raw.create('aa', 'cc', 'one', { total: 0, perClient: 0 });
    for (const revision of [1, 2, 3])
      t.equal(await raw.write('aa', 'session', revision, `after ${revision}`), true);
    for (const revision of [1, 3]) t.equal(await raw.write('aa', 'session', revision, 'stale'), false);
    t.strictSame(await raw.read('aa', 'session'), { revision: 4, text: 'after 3' });
    await raw.remove('aa');
    t.equal(await raw.write('aa', 'session', 4, 'late'), false, 'nor does it bring a session back');
    t.equal(await raw.read('aa', 'session'), undefined);
  });

  t.test(`${kind}: after SIGKILL under load, all that was acknowledged is there`, options, async (t) => {
    const { spawn, serve, config } = await project(t, kind, { maxSessionsPerClient: 0 });
    const acknowledged = new Map();
    let seed = 7;
    for (let round = 0; round < 4; round++) {
      const server = await spawn();
      let left = 20 + ((seed = (seed * 48271) % 0x7fffffff) % 60);
      const visitor = async () => {
        for (;;) {
          const id = (await server.get('newsession')).text;
          acknowledged.set(id, []);
          for (let n = 0; n < 5; n++) {
            if ((await setCookie(server, id, `c${n}=${round}`)).status === 200)
              acknowledged.get(id).push(`c${n}=${round}`);
            // The other visitors are each somewhere in a write.
            if (--left === 0) server.child.kill('SIGKILL');
          }
        }
      };
      await Promise.allSettled(Array.from({ length: 8 }, visitor));
      t.equal((await server.done).signal, 'SIGKILL');
    }
    const server = await serve();
    const lost = [];
    for (const [id, pairs] of acknowledged) {
      const kept = await cookiesOf(server, id);
      if (!(await exists(server, id)) || pairs.some((pair) => !kept.includes(pair))) lost.push(id);
    }
    t.ok([...acknowledged.values()].flat().length >= 80, `${acknowledged.size} sessions`);
    t.strictSame(lost, []);
    t.match(await examineStore(config), { damaged: { length: 0 }, setAside: { length: 0 } });
  });

  t.test(
    `${kind}: damage is set aside and reported, and a later format is left alone`,
    options,
    async (t) => {
      const { serve, raw, names, config } = await project(t, kind);
      const server = await serve();
      const id = await server.open();
      const [name] = await names();
      const overwrite = async (part, text) =>
        raw.write(name, part, (await raw.read(name, part)).revision, text);
      await setCookie(server, id, 'a=1');
      await overwrite('storage', '{"version":1,"orig');
      t.match(await examineStore(config), { sessions: 1, damaged: { length: 1 }, setAside: { length: 0 } });
      t.match((await store(server, id, { fetch: true })).text, '"data":{}');
      t.strictSame(await cookiesOf(server, id), ['a=1'], 'damaged storage does not cost the cookies');

      await overwrite('session', '{"version":3}');
      t.match(await server.get(`sessionexists?id=${id}`), { status: 503, text: /later release/ });
      t.match(await examineStore(config), { sessions: 1, newer: 1 });
      await overwrite('session', '{"version":1,"cookies":"precious"}');
      t.equal(await exists(server, id), false);
      const facts = await examineStore(config);
      t.match(facts, { kind, sessions: 0, damaged: { length: 0 }, setAside: { length: 2 } });
      const place = facts.setAside.find((one) => one.includes('.session.'));
      const kept =
        kind === 'files'
          ? everything(place).map((file) => readFileSync(file))
          : await raw.send(['HVALS', place]);
      t.match(kept.join(), 'precious');
      t.equal(server.logs.filter((line) => line.includes('set aside')).length, 2);
    },
  );

  t.test(`${kind}: limits`, options, async (t) => {
    const limits = { maxSessions: 4, maxSessionsPerClient: 3, maxCookieBytes: 8192, maxStorageBytes: 2000 };
    const server = await (await project(t, kind, limits)).serve();
    const made = await Promise.all([1, 2, 3, 4, 5].map(() => server.get('newsession')));
    t.strictSame(made.map(({ status }) => status).sort(), [200, 200, 200, 429, 429]);
    const other = { localAddress: '127.0.0.2' };
    t.equal((await server.get('newsession', other)).status, 200);
    t.match(await server.get('newsession', other), { status: 503, text: /sessions.maxSessions\b/ });
    await server.get(`deletesession?id=${made.find(({ status }) => status === 200).text}`);
    const id = await server.open();

    for (const name of 'abcd') await setCookie(server, id, `${name}=${'x'.repeat(3000)}`);
    t.strictSame(
      (await cookiesOf(server, id)).map((pair) => pair[0]),
      ['c', 'd'],
    );
    await store(server, id, { timestamp: 1, data: { k: 'v' } });
    t.match(await store(server, id, { timestamp: Date.now(), data: { k: 'x'.repeat(2000) } }), {
      status: 413,
      text: /maxStorageBytes/,
    });
    t.equal((await store(server, id, { timestamp: 1, data: { k: 'x'.repeat(9000) } })).status, 413);
    t.match((await store(server, id, { fetch: true })).text, '{"k":"v"}');
  });

  t.test(`${kind}: never-used, stale and too old sessions expire`, options, async (t) => {
    const { serve, raw, names } = await project(t, kind, {
      unusedSeconds: 1000,
      staleSeconds: 2000,
      maxAgeSeconds: 5000,
    });
    const server = await serve();
    for (const [made, used, lives] of [
      [900, null, true],
      [1100, null, false],
      [4900, 1900, true],
      [4900, 2100, false],
      [5100, 0, false],
    ]) {
      const id = (await server.get('newsession')).text;
      const [name] = await names();
      const { revision, text } = await raw.read(name, 'session');
      const ago = (seconds) => (seconds === null ? null : Date.now() - seconds * 1000);
      await raw.write(
        name,
        'session',
        revision,
        JSON.stringify({ ...JSON.parse(text), createdAt: ago(made), usedAt: ago(used) }),
      );
      t.equal(
        (await setCookie(server, id, '')).status,
        lives ? 200 : 404,
        `made ${made} s and used ${used} s ago`,
      );
      if (lives)
        t.ok(JSON.parse((await raw.read(name, 'session')).text).usedAt > ago(100), 'the use is noted');
      t.equal(await raw.remove(name), lives);
    }

    const brief = await project(t, kind, { unusedSeconds: 1 });
    await (await brief.serve()).get('newsession');
    await until(async () => (await brief.names()).length === 0, 'the sweep, with no request');
  });
}
