function settled<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/** Opens version 1 of a database, making its stores if it is new. */
export function openDatabase(name: string, stores: string[]): IDBOpenDBRequest {
  const request = IDBFactory.prototype.open.call(indexedDB, name, 1);
  request.addEventListener('upgradeneeded', () =>
    stores.forEach((store) => request.result.createObjectStore(store)),
  );
  return request;
}

/** Runs one request on a store, and closes the database again so that it never blocks its own deletion. */
export async function inStore<T>(
  opening: IDBOpenDBRequest,
  name: string,
  work: (store: IDBObjectStore) => IDBRequest<T>,
): Promise<T> {
  const database = await settled(opening);
  try {
    return await settled(work(database.transaction(name, 'readwrite').objectStore(name)));
  } finally {
    database.close();
  }
}
