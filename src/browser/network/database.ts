// IndexedDB as promises. The idb package would do the same through `indexedDB.open`, which Scramjet replaces.

/** Opens version 1 of a database, making its stores if it is new. */
export function openDatabase(name: string, stores: string[]): IDBOpenDBRequest {
  const request = IDBFactory.prototype.open.call(indexedDB, name, 1);
  request.addEventListener('upgradeneeded', () =>
    stores.forEach((store) => request.result.createObjectStore(store)),
  );
  return request;
}

/**
 * Runs one transaction on a store, and gives the result of the request that `work` returns. It closes the
 * database again, so that it never blocks its own deletion.
 */
export function inStore<T = undefined>(
  opening: IDBOpenDBRequest,
  name: string,
  work: (store: IDBObjectStore) => IDBRequest<T> | void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      try {
        const transaction = opening.result.transaction(name, 'readwrite');
        const request = work(transaction.objectStore(name));
        transaction.oncomplete = () => resolve(request?.result as T);
        transaction.onabort = () => reject(transaction.error);
      } catch (error) {
        reject(error);
      }
      opening.result.close();
    };
  });
}
