import { resolve } from 'node:path';
import type { Config } from '../../../config/schema.js';
import { FileStore } from './files.js';
import type { RedisStore } from './redis.js';

const isRedis = (store: string): boolean => /^rediss?:\/\//.test(store);

/** The folder, or the Redis URL without its password. */
export function storeLocation({ dir, sessions: { store } }: Config): string {
  return isRedis(store) ? store.replace(/\/\/.*@/, '//') : resolve(dir, store);
}

/** Makes nothing on disk. A Redis store starts to connect, and has to be closed. */
export async function openStore(config: Config): Promise<FileStore | RedisStore> {
  const { store } = config.sessions;
  return isRedis(store)
    ? new (await import('./redis.js')).RedisStore(store)
    : new FileStore(storeLocation(config));
}
