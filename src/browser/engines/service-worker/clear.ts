// Both engines keep a site's storage in the proxy's own, under a name that starts with the site's.

/** `__uv$https://example.com@key` in Ultraviolet, and `example.com@key` in Scramjet. */
const STORAGE_KEY = /^(__uv\$[^@]*|localhost|[\w.-]+\.[\w.-]+|([\w.-]+|\[[\da-f:]+\]):\d+)@/;
const OF_A_SITE = /^(https?:\/\/[^@]+|null)@/;

async function clearFiles(): Promise<void> {
  // A private window may have none.
  const folder = await navigator.storage?.getDirectory?.().catch(() => undefined);
  const names = [];
  for await (const name of folder?.keys() ?? []) if (/^https?:--/.test(name)) names.push(name);
  await Promise.all(names.map((name) => folder!.removeEntry(name, { recursive: true })));
}

export async function clearData(): Promise<void> {
  for (const storage of [localStorage, sessionStorage])
    for (const key of Object.keys(storage)) if (STORAGE_KEY.test(key)) storage.removeItem(key);
  // One that another tab holds open goes when that tab lets go of it.
  for (const { name = '' } of await indexedDB.databases())
    if (OF_A_SITE.test(name)) indexedDB.deleteDatabase(name);
  for (const name of (await globalThis.caches?.keys()) ?? [])
    if (OF_A_SITE.test(name)) await caches.delete(name);
  await clearFiles();
}
