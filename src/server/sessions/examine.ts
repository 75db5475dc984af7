// What `doctor` learns of a project's store. Nothing here changes it.
import { constants } from 'node:fs';
import { access, readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Config } from '../../config/schema.js';
import { codeOf, messageOf } from '../../errors.js';
import { FileStore, listFolder, unless } from './store/files.js';
import { decode } from './store/format.js';
import { openStore, storeLocation } from './store/index.js';
import type { RedisStore } from './store/redis.js';

export interface StoreFacts {
  kind: 'files' | 'redis';
  /** The folder, or the Redis URL without its password. */
  location: string;
  /** Why the store cannot be used, if it cannot: no permission, a file in the way, no Redis. */
  error?: string;
  sessions: number;
  /** Files and folders that other users of the machine can read. */
  exposed: string[];
  /** Sessions in use that do not parse. The server sets each aside when it next reads it. */
  damaged: string[];
  /** What the server has set aside. */
  setAside: string[];
  /** Sessions that a later release wrote. */
  newer: number;
  /** Whether Redis logs its writes, so that they outlive it. Undefined for files, or if Redis does not say. */
  appendOnly?: boolean;
}

async function examineFiles({ dir }: FileStore, facts: StoreFacts): Promise<void> {
  // The folder is made on first use, so until then the nearest one above it decides.
  let nearest = dir;
  while (!(await unless(stat(nearest), 'ENOENT'))) nearest = dirname(nearest);
  const entries = await readdir(nearest);
  await access(nearest, constants.W_OK | constants.X_OK);
  if (nearest !== dir) return;
  for (const name of ['live', 'clients', 'damaged', 'tmp'].filter((one) => entries.includes(one))) {
    await access(join(dir, name), constants.R_OK | constants.W_OK | constants.X_OK);
  }
  // Whatever lies in a private folder is private.
  const findExposed = async (path: string, depth: number): Promise<void> => {
    const stats = await unless(stat(path), 'ENOENT');
    if (!stats || (stats.mode & 0o077) === 0) return;
    facts.exposed.push(path);
    if (depth === 0 || !stats.isDirectory()) return;
    for (const entry of await listFolder(path)) await findExposed(join(path, entry), depth - 1);
  };
  if (process.platform !== 'win32') await findExposed(dir, 1);
  facts.setAside = (await listFolder(join(dir, 'damaged'))).map((entry) => join(dir, 'damaged', entry));
}

async function examineRedis(store: RedisStore, facts: StoreFacts): Promise<void> {
  for await (const key of store.damaged()) facts.setAside.push(key);
  const info = await store.send<string>(['INFO', 'persistence']).catch(() => '');
  if (info.includes('aof_enabled:')) facts.appendOnly = info.includes('aof_enabled:1');
}

export async function examineStore(config: Config): Promise<StoreFacts> {
  const store = await openStore(config);
  const isFiles = store instanceof FileStore;
  const facts: StoreFacts = {
    kind: isFiles ? 'files' : 'redis',
    location: storeLocation(config),
    sessions: 0,
    exposed: [],
    damaged: [],
    setAside: [],
    newer: 0,
  };
  try {
    await (isFiles ? examineFiles(store, facts) : examineRedis(store, facts));
    for await (const name of store.names()) {
      const [session, storage] = [await store.read(name, 'session'), await store.read(name, 'storage')];
      if (!session || !storage) continue;
      const states = [decode('session', session.text), decode('storage', storage.text)];
      facts.sessions++;
      if (states.includes('newer')) facts.newer++;
      if (states.includes('damaged')) facts.damaged.push(isFiles ? join(store.dir, 'live', name) : name);
    }
  } catch (error) {
    facts.error = messageOf(error) || codeOf(error);
  } finally {
    if (!isFiles) store.close();
  }
  return facts;
}
