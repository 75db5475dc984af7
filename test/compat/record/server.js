import { createClient } from '@redis/client';
import { tempDir } from '../../helpers/server.js';
import { clientOf, startRedis } from '../../helpers/sessions.js';
import { readTree } from '../release.js';
import { fillSessions } from '../sessions.js';

async function recordSessions(t, release, store) {
  const dir = tempDir(t);
  const server = await release.serve(t, [dir, '--sessions', '--allow-private'], {
    env: { PROXYCTL_SESSION_STORE: store },
  });
  return { dir, made: await fillSessions(t, clientOf(server)) };
}

async function recordFiles(t, release) {
  const { dir, made } = await recordSessions(t, release, '');
  return { writtenAt: Date.now(), ...made, files: readTree(dir) };
}

async function recordRedis(t, release) {
  const { url } = await startRedis(t);
  const { made } = await recordSessions(t, release, url);
  const redis = await createClient({ url }).connect();
  t.teardown(() => redis.destroy());
  const hashes = {};
  for (const key of (await redis.keys('*')).sort()) hashes[key] = await redis.hGetAll(key);
  return { writtenAt: Date.now(), ...made, hashes };
}

async function recordLogin(t, release) {
  const password = 'open sésame';
  const server = await release.serve(t, [tempDir(t)], { env: { PROXYCTL_PASSWORD: password } });
  const post = (path) => fetch(server.url + path, { method: 'POST', body: JSON.stringify({ password }) });
  const [cookie] = (await post('proxyctl/login')).headers.getSetCookie()[0].split(';');
  const { token } = await (await post('proxyctl/token')).json();
  return { writtenAt: Date.now(), password, cookie, token };
}

export const serverRecorders = {
  'sessions/files': recordFiles,
  'sessions/redis': recordRedis,
  login: recordLogin,
};
