// An opaque origin has no IndexedDB. This one is in memory: the host fills it at its first use, and is sent what
// each transaction has changed.
import * as memory from 'fake-indexeddb';
import { defineGlobal, hookMethod, hookResult, original } from '../../../../runtime/hook.js';
import type { DatabaseChange, SavedRecord } from '../../messages.js';
import { on, send } from '../context.js';

type KeyPath = string | string[];
type Range = Omit<DatabaseChange['ranges'][number], 'records'>;

interface Schema {
  version: number;
  stores: {
    name: string;
    keyPath: KeyPath | null;
    autoIncrement: boolean;
    indexes: { name: string; keyPath: KeyPath; unique: boolean; multiEntry: boolean }[];
  }[];
}

// What fake-indexeddb keeps behind the API, where it can be read and filled at once.
interface RawStore extends Omit<Schema['stores'][number], 'indexes'> {
  rawIndexes: Map<string, Schema['stores'][number]['indexes'][number]>;
  records: { values(range?: IDBKeyRange): Iterable<{ key: unknown; value: unknown }> };
  storeRecord(record: { key: unknown; value: unknown }): void;
}
interface RawDatabase {
  name: string;
  version: number;
  rawObjectStores: Map<string, RawStore>;
}
interface Factory extends IDBFactory {
  _databases: Map<string, RawDatabase>;
  _connectionQueues: Map<string, Promise<unknown>>;
}

const factory = memory.indexedDB as Factory;
const nativeOpen = original(memory.IDBFactory.prototype, 'open');
const rawOf = (database: IDBDatabase): RawDatabase => Reflect.get(database, '_rawDatabase');
/** The keys that each transaction under way has written. */
const touched = new WeakMap<IDBTransaction, (() => Range | undefined)[]>();
let restored: Promise<void> | undefined;

function schemaOf({ version, rawObjectStores }: RawDatabase): Schema {
  const stores = [...rawObjectStores.values()].map(({ name, keyPath, autoIncrement, rawIndexes }) => {
    const indexes = [...rawIndexes.values()].map(({ name, keyPath, unique, multiEntry }) => ({
      name,
      keyPath,
      unique,
      multiEntry,
    }));
    return { name, keyPath, autoIncrement, indexes };
  });
  return { version, stores };
}

function save(database: RawDatabase, changed: Range[], schema?: Schema): void {
  const ranges = changed.map(({ store, bounds }) => {
    const found = database.rawObjectStores
      .get(store)!
      .records.values(bounds && memory.IDBKeyRange.bound(...bounds));
    return { store, bounds, records: Array.from(found, ({ key, value }) => ({ key, value })) };
  });
  send({ type: 'database', name: database.name, schema, ranges });
}

function touch(
  { transaction, name: store }: IDBObjectStore,
  request: IDBRequest,
  bounds: () => Range['bounds'],
): void {
  // An upgrade is saved whole.
  if (transaction.mode === 'versionchange') return;
  if (!touched.has(transaction)) {
    const all: (() => Range | undefined)[] = [];
    touched.set(transaction, all);
    transaction.addEventListener(
      'complete',
      () =>
        save(
          rawOf(transaction.db),
          all.flatMap((range) => range() ?? []),
        ),
      true,
    );
  }
  touched.get(transaction)!.push(() => (request.error ? undefined : { store, bounds: bounds() }));
}

function saveUpgrade({ result, transaction }: IDBOpenDBRequest): void {
  transaction!.addEventListener('complete', () => {
    const database = rawOf(result);
    save(
      database,
      [...database.rawObjectStores.keys()].map((store) => ({ store })),
      schemaOf(database),
    );
  });
}

function rebuild(
  into: Factory,
  name: string,
  { version, stores }: Schema,
  saved: SavedRecord[],
): Promise<unknown> {
  const request: IDBOpenDBRequest = nativeOpen(into, name, version);
  request.onupgradeneeded = () => {
    const made = stores.map(({ name, keyPath, autoIncrement }) =>
      request.result.createObjectStore(name, { keyPath, autoIncrement }),
    );
    const { rawObjectStores } = rawOf(request.result);
    for (const {
      path: [database, store, key],
      value,
    } of saved)
      if (database === name) rawObjectStores.get(store as string)?.storeRecord({ key, value });
    stores.forEach(({ indexes }, at) =>
      indexes.forEach((index) => made[at]!.createIndex(index.name, index.keyPath, index)),
    );
  };
  return new Promise((done) => {
    request.onsuccess = () => done(request.result.close());
    request.onerror = done;
  });
}

async function restore(): Promise<void> {
  send({ type: 'databases' });
  const saved = await new Promise<SavedRecord[]>((resolve) =>
    on('databases', ({ records }) => resolve(records)),
  );
  // A second factory, since this one's queues wait for the result.
  const filler = Object.assign(new memory.IDBFactory() as Factory, { _databases: factory._databases });
  const schemas = saved.filter(({ path }) => path.length === 1);
  await Promise.allSettled(
    schemas.map(async ({ path, value }) => rebuild(filler, path[0] as string, value as Schema, saved)),
  );
}

function hookFactory(): void {
  const { prototype } = memory.IDBFactory;
  const waitFor = (name: string): unknown =>
    factory._connectionQueues.has(name) || factory._connectionQueues.set(name, (restored ??= restore()));
  hookMethod(prototype, 'open', (_, [given, ...rest], native) => {
    const request: IDBOpenDBRequest = native(`${given}`, ...rest);
    waitFor(`${given}`);
    request.addEventListener('upgradeneeded', () => saveUpgrade(request));
    return request;
  });
  hookMethod(prototype, 'deleteDatabase', (_, [given], native) => {
    const name = `${given}`;
    const request: IDBOpenDBRequest = native(name);
    waitFor(name);
    request.addEventListener('success', () => send({ type: 'database', name, schema: null, ranges: [] }));
    return request;
  });
  hookMethod(prototype, 'databases', (_, __, native) => (restored ??= restore()).then(() => native()));
}

function hookWrites(): void {
  const { prototype } = memory.IDBObjectStore;
  for (const name of ['add', 'put'])
    hookResult(
      prototype,
      name,
      (request, store) => (touch(store, request, () => [request.result, request.result]), request),
    );
  for (const name of ['delete', 'clear']) {
    hookResult(prototype, name, (request, store, [query]) => {
      const { lower, upper } = query instanceof memory.IDBKeyRange ? query : { lower: query, upper: query };
      touch(store, request, () =>
        name === 'clear' || lower === undefined || upper === undefined ? undefined : [lower, upper],
      );
      return request;
    });
  }
  for (const name of ['update', 'delete']) {
    hookResult(memory.IDBCursor.prototype, name, (request, { source, primaryKey }) => {
      touch('objectStore' in source ? source.objectStore : source, request, () => [primaryKey, primaryKey]);
      return request;
    });
  }
}

export function installIndexedDb(): void {
  for (const [name, value] of Object.entries(memory)) if (name in globalThis) defineGlobal(name, value);
  hookFactory();
  hookWrites();
}
