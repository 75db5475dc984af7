import { resolve } from 'node:path';
import type { Config } from '../../../config/schema.js';
import { FileStore } from './files.js';
import type { RedisStore } from './redis.js';

/** Makes nothing on disk. A Redis store starts to connect, and has to be closed. */
export async function openStore({ dir, sessions }: Config): Promise<FileStore | RedisStore> {
  if (!/^rediss?:\/\//.test(sessions.store)) return new FileStore(resolve(dir, sessions.store));
  return new (await import('./redis.js')).RedisStore(sessions.store);
}
