import { createClient } from '@redis/client';
import t from 'tap';
import { needs } from '../helpers/programs.js';
import { startRedis } from '../helpers/sessions.js';
import { checkSessions } from './sessions.js';

t.test('sessions in Redis', needs('redis-server'), (t) =>
  checkSessions(t, 'sessions/redis', async ({ hashes }) => {
    const { url } = await startRedis(t);
    const redis = await createClient({ url }).connect();
    for (const [key, fields] of Object.entries(hashes)) await redis.hSet(key, fields);
    redis.destroy();
    return url;
  }),
);
