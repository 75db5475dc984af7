import t from 'tap';
import { examineStore } from '../../../dist/server/sessions/examine.js';
import { needs } from '../../helpers/programs.js';
import { until } from '../../helpers/server.js';
import { cookiesOf, exists, project, setCookie, testStore } from './stores.js';

testStore('redis');

t.test('redis: lost, back, and full', needs('redis-server'), async (t) => {
  const { serve, redis, raw, config } = await project(t, 'redis');
  const server = await serve();
  const id = await server.open();
  await setCookie(server, id, 'a=1');
  t.match(await examineStore(config), { appendOnly: true, error: undefined });
  await redis.stop();
  const late = await serve();
  for (const failed of [
    await late.get('newsession'),
    await server.get(`sessionexists?id=${id}`),
    await setCookie(server, id, 'b=2'),
  ]) {
    t.match(failed, { status: 503, text: /^The session store is unavailable/ });
  }
  t.match((await examineStore(config)).error, 'ECONNREFUSED');
  await redis.start();
  for (const one of [server, late]) await until(() => exists(one, id));
  t.strictSame(await cookiesOf(late, id), ['a=1']);

  await until(() => raw.send(['CONFIG', 'SET', 'maxmemory', '1']).catch(() => false));
  t.match(await server.get('newsession'), { status: 507 });
  t.equal((await server.get(`deletesession?id=${id}`)).text, 'Success', 'room can be made');
});
