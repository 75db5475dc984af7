import { NEWS_COOKIE, WRITES_COOKIE } from '../../../protocol/session-cookies.js';
import { CLEAR_PATH } from '../../../protocol/session-page.js';
import { ProxyError } from '../../errors.js';
import type { Site } from '../types.js';
import { STORAGE_ROOT } from './frame-hooks.js';

/** Drops what sites have stored in this browser under names that begin with `prefix`. */
export async function forgetStorage(prefix: string): Promise<void> {
  const own = (names: string[]): string[] => names.filter((name) => name.startsWith(prefix));
  const steps = [
    () =>
      [localStorage, sessionStorage].forEach((area) =>
        own(Object.keys(area)).forEach((key) => area.removeItem(key)),
      ),
    async () =>
      own((await indexedDB.databases()).map(({ name = '' }) => name)).map((name) =>
        indexedDB.deleteDatabase(name),
      ),
    async () => Promise.all(own(await caches.keys()).map((name) => caches.delete(name))),
    async () => {
      const root = await navigator.storage.getDirectory();
      for await (const name of (root as unknown as { keys(): AsyncIterable<string> }).keys())
        if (name.startsWith(encodeURIComponent(prefix))) await root.removeEntry(name, { recursive: true });
    },
  ];
  // A store that the browser does not offer here has nothing to drop.
  await Promise.allSettled(steps.map(async (step) => step()));
}

/** Other sessions keep what the server has of them, since they may be in use on other devices. */
export async function clearData({ root }: Site, session: string | null): Promise<void> {
  for (const name of [WRITES_COOKIE, NEWS_COOKIE])
    document.cookie = `${name}=;path=${root.pathname};max-age=0`;
  await forgetStorage(STORAGE_ROOT);
  if (!session || root.origin !== location.origin) return;
  const route = new URL(`${CLEAR_PATH}?id=${encodeURIComponent(session)}`, root);
  const response = await fetch(route, { method: 'POST' }).catch(() => undefined);
  if (response?.ok) return;
  throw new ProxyError({
    layer: 'server',
    code: response ? 'session-refused' : 'server-unreachable',
    message: `The session's cookies and storage are still on the server, which ${response ? `gave status ${response.status}` : 'does not answer'}.`,
    fix: 'Try again in a moment.',
  });
}
