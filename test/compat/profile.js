// All that a browser keeps for one origin, as JSON and back. It knows nothing of proxyctl's formats.

/** Runs in the page. */
async function dumpOrigin() {
  const settled = (request) =>
    new Promise((resolve, reject) =>
      Object.assign(request, { onsuccess: () => resolve(request.result), onerror: reject }),
    );
  function encode(value) {
    if (value === undefined || value === Infinity) return { $: String(value) };
    if (value instanceof Map) return { $: 'Map', entries: encode([...value]) };
    if (value === null || typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map(encode);
    if (Object.getPrototypeOf(value) !== Object.prototype)
      throw new Error(`Cannot keep a ${value.constructor.name}.`);
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, encode(inner)]));
  }

  const databases = [];
  for (const { name, version } of await indexedDB.databases()) {
    const database = await settled(indexedDB.open(name));
    const stores = [];
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName);
      const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(settled));
      stores.push({
        name: storeName,
        keyPath: store.keyPath,
        records: encode(keys.map((key, at) => [key, values[at]])),
      });
    }
    database.close();
    databases.push({ name, version, stores });
  }
  const cached = [];
  for (const name of await caches.keys()) {
    const cache = await caches.open(name);
    for (const { url } of await cache.keys())
      cached.push({ name, url, text: await (await cache.match(url)).text() });
  }
  return { local: Object.entries(localStorage), session: Object.entries(sessionStorage), databases, cached };
}

/** Runs in the page. */
async function restoreOrigin({ local, session, databases, cached }) {
  function decode(value) {
    if (value === null || typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map(decode);
    if (value.$) return value.$ === 'Map' ? new Map(decode(value.entries)) : { Infinity }[value.$];
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, decode(inner)]));
  }

  for (const [key, value] of local) localStorage.setItem(key, value);
  for (const [key, value] of session) sessionStorage.setItem(key, value);
  for (const { name, url, text } of cached) await (await caches.open(name)).put(url, new Response(text));
  for (const { name, version, stores } of databases) {
    const opening = indexedDB.open(name, version);
    opening.onupgradeneeded = () =>
      stores.forEach(({ name, keyPath }) => opening.result.createObjectStore(name, { keyPath }));
    await new Promise((onsuccess, onerror) => Object.assign(opening, { onsuccess, onerror }));
    for (const { name, keyPath, records } of stores) {
      const transaction = opening.result.transaction(name, 'readwrite');
      for (const [key, value] of decode(records))
        transaction.objectStore(name).put(value, keyPath ? undefined : key);
      await new Promise((oncomplete, onabort) => Object.assign(transaction, { oncomplete, onabort }));
    }
    opening.result.close();
  }
}

/** Leaves the proxy's pages, so that they save what they hold, and reads the storage. */
export async function dumpProfile(page, serverUrl) {
  await page.goto(`${serverUrl}healthz`);
  const dump = { ...(await page.evaluate(dumpOrigin)), cookies: await page.context().cookies() };
  const { port } = new URL(serverUrl);
  return JSON.parse(JSON.stringify(dump).replace(new RegExp(`(localhost(:|%3A))${port}`, 'g'), '$1{port}'));
}

export async function restoreProfile(page, serverUrl, dump) {
  const { cookies, ...storage } = JSON.parse(
    JSON.stringify(dump).replaceAll('{port}', new URL(serverUrl).port),
  );
  await page
    .context()
    .addCookies(cookies.map((one) => ({ ...one, expires: one.expires < 0 ? -1 : Date.now() / 1000 + 3600 })));
  await page.goto(`${serverUrl}healthz`);
  await page.evaluate(restoreOrigin, storage);
}
