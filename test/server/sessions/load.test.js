// What one visitor, or one site, can make the session engine hold or compute.
import { once } from 'node:events';
import http from 'node:http';
import t from 'tap';
import { Budget } from '../../../dist/server/sessions/budget.js';
import { FairQueue } from '../../../dist/server/sessions/rewrite/fair-queue.js';
import { until } from '../../helpers/server.js';
import { serveSessions } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';

const MIB = 1024 * 1024;

t.test('a localStorage route refuses a caller before it has any of the body', async (t) => {
  const { port, open } = await serveSessions(t);
  const status = async (path, id, length) => {
    const request = http.request(`http://127.0.0.1:${port}/${path}?origin=a&sessionId=${id}`, {
      method: 'POST',
      headers: { 'content-length': length },
    });
    request.on('error', () => {}).flushHeaders();
    const [{ statusCode }] = await once(request, 'response');
    request.destroy();
    return statusCode;
  };
  for (const path of ['syncLocalStorage', 'proxyctl/session/storage']) {
    t.equal(await status(path, '0'.repeat(32), 10 * MIB), 400, path);
    t.equal(await status(path, await open(), 11 * MIB), 413, 'as it does a length past the limit');
  }
});

t.test('localStorage is limited in keys, and in bytes that come with no length', async (t) => {
  const { get, open } = await serveSessions(t, { sessions: { maxStorageBytes: MIB } });
  const path = `proxyctl/session/storage?origin=a&sessionId=${await open()}`;
  const post = (body, headers) => get(path, { method: 'POST', body, headers });
  const keys = (from) =>
    JSON.stringify({ changes: Object.fromEntries(Array.from({ length: 30_000 }, (_, n) => [from + n, ''])) });
  t.match(await post(`[${'{},'.repeat(60_000)}0]`), { status: 413, text: /50000 keys/ });
  t.equal(
    (await post(JSON.stringify({ changes: { json: '\\",[{'.repeat(60_000) } }))).status,
    200,
    'not in text',
  );
  t.equal((await post(keys(0))).status, 200);
  t.match(await post(keys(30_000)), { status: 413, text: /50000 keys/ });
  t.equal((await post(' '.repeat(2 * MIB + 1), { 'transfer-encoding': 'chunked' })).status, 413);
});

t.test('large bodies leave room for small ones, and one client for another', async (t) => {
  const budget = new Budget();
  const dropped = [];
  const take = (client, bytes) => {
    const lease = budget.lease(client, () => dropped.push(client));
    lease.resize(bytes);
    return lease;
  };
  const busy = { status: 503, code: 'busy' };
  const first = take('a', 70 * MIB);
  t.throws(() => take('a', 10 * MIB), busy);
  take('a', MIB);
  take('b', 70 * MIB);
  t.throws(() => take('c', 60 * MIB), busy);
  take('c', MIB);
  t.strictSame(dropped, []);
  take('c', 10 * MIB);
  t.strictSame(dropped, ['a'], 'whoever holds most makes room for a client that holds far less');
  first.resize(70 * MIB);
  t.doesNotThrow(() => take('c', 60 * MIB), 'a lease that was released takes nothing again');
});

t.test('the rewriter serves clients in turn, and forgets a visitor who has left', async (t) => {
  const [queue, order, left] = [new FairQueue(1), [], new AbortController()];
  const run = (owner, signal = new AbortController().signal) =>
    queue.run(owner.split(' '), signal, async () => order.push(owner));
  const tasks = [run('a a1'), run('a a1'), run('a a2'), run('c c1', left.signal), run('b b1')];
  left.abort();
  t.match((await Promise.allSettled(tasks))[3], { status: 'rejected' });
  t.strictSame(order, ['a a1', 'b b1', 'a a2', 'a a1']);
});

t.test('stalled downloads count in limits.bufferedBytesTotal, and a newcomer is served', async (t) => {
  const chunk = Buffer.alloc(64 * 1024);
  let closed = 0;
  const { url } = await site(t, {
    '/endless': (_, response) => {
      const fill = () => {
        while (response.write(chunk));
      };
      response.on('drain', fill).on('close', () => closed++);
      fill();
    },
  });
  const { port, open, get } = await serveSessions(t, { limits: { bufferedBytesTotal: MIB } });
  const id = await open();
  for (let n = 0; n < 8; n++) {
    const request = http.get(`http://127.0.0.1:${port}/${id}/${url}endless`, { agent: false }, (response) =>
      response.on('error', () => {}),
    );
    t.teardown(() => request.destroy());
    request.on('error', () => {});
  }
  await until(() => closed >= 4, 'all but a MiB of them to be dropped');
  t.equal((await get(`${id}/${url}`)).status, 200);
});

t.test('a rewritten page that nobody reads is let go', async (t) => {
  const { url } = await site(t, { '/': 'x'.repeat(20 * MIB) });
  const { port, open, context } = await serveSessions(t, { limits: { idleSeconds: 2 } });
  const request = http.get(`http://127.0.0.1:${port}/${await open()}/${url}`, { agent: false });
  t.teardown(() => request.destroy());
  (await once(request, 'response'))[0].on('error', () => {});
  await t.resolves(until(() => context.stats.relays.session.streams === 0));
});
