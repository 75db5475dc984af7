// Keeps the IndexedDB databases of sites, all in one store of the host's. A database's schema stands under the key
// [origin, name], and each of its records under [origin, name, store, key].
import { inStore, openDatabase } from '../../../network/database.js';
import type { DatabaseChange, SavedRecord } from '../messages.js';

/** The format's version is in the name. */
const NAME = 'proxyctl-sandbox-databases-v1';

async function inRecords<T = undefined>(work: (store: IDBObjectStore) => IDBRequest<T> | void): Promise<T> {
  return inStore(openDatabase(NAME, ['records']), 'records', work);
}

/** The keys that begin with these parts. */
function under(...parts: string[]): IDBKeyRange {
  return IDBKeyRange.bound(parts, parts.with(-1, `${parts.at(-1)}\0`), false, true);
}

/** In the order of their keys, so a schema comes before its records. */
export async function readDatabases(origin: string): Promise<SavedRecord[]> {
  let keys!: IDBRequest<IDBValidKey[]>;
  const values = await inRecords<unknown[]>((records) => {
    keys = records.getAllKeys(under(origin));
    return records.getAll(under(origin));
  });
  return values.map((value, at) => ({ path: (keys.result[at] as SavedRecord['path']).slice(1), value }));
}

export function changeDatabase(origin: string, { name, schema, ranges }: DatabaseChange): Promise<void> {
  return inRecords((saved) => {
    try {
      if (schema !== undefined) saved.delete(under(origin, name));
      if (schema) saved.put(schema, [origin, name]);
      for (const { store, bounds, records } of ranges) {
        const at = (key: unknown): IDBValidKey => [origin, name, store, key as IDBValidKey];
        saved.delete(bounds ? IDBKeyRange.bound(at(bounds[0]), at(bounds[1])) : under(origin, name, store));
        for (const { key, value } of records) saved.put(value, at(key));
      }
    } catch (error) {
      saved.transaction.abort();
      throw error;
    }
  });
}

export function clearDatabases(): Promise<void> {
  return inRecords((records) => records.clear()).catch(() => {});
}
