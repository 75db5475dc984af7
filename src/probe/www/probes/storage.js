/* global probe, site, same, next, unique, act */

function keeps(storage) {
  const key = unique();
  storage.setItem(key, 1);
  same([storage.getItem(key), storage[key]], ['1', '1']);
  storage.removeItem(key);
  same(storage.getItem(key), null);
}

async function seenFrom(origin) {
  const key = unique();
  localStorage.setItem(key, 'local');
  sessionStorage.setItem(key, 'session');
  try {
    return await act(`storage&key=${key}`, `${origin}/frames/act.html`);
  } finally {
    localStorage.removeItem(key);
    sessionStorage.removeItem(key);
  }
}

probe('storage.local', () => keeps(localStorage));

probe('storage.session', () => keeps(sessionStorage));

probe('storage.as-object', () => {
  const key = unique();
  localStorage[key] = 'value';
  const byIndex = Array.from({ length: localStorage.length }, (_, index) => localStorage.key(index));
  same(
    [key in localStorage, Object.keys(localStorage).includes(key), byIndex.includes(key)],
    [true, true, true],
  );
  delete localStorage[key];
  same(
    [key in localStorage, localStorage[key] === undefined, localStorage.getItem(key)],
    [false, true, null],
  );
});

probe('storage.next-page', async () => same(await seenFrom(site.origin), ['local', 'session']));

probe('storage.other-origin', async () => {
  // A browser may deny storage to another site's frame, which keeps them apart just as well.
  const denied = (error) => (/SecurityError/.test(error.message) ? [null, null] : Promise.reject(error));
  same(await seenFrom(site.other).catch(denied), [null, null]);
});

probe('storage.indexed-db', async () => {
  const name = unique();
  const opening = indexedDB.open(name);
  opening.onupgradeneeded = () => opening.result.createObjectStore('things').put('value', 'key');
  await next(opening, 'success');
  const reading = opening.result.transaction('things').objectStore('things').get('key');
  await next(reading, 'success');
  opening.result.close();
  indexedDB.deleteDatabase(name);
  same([opening.result.name, reading.result], [name, 'value']);
});
