// Keeps a site's localStorage and the server's copy alike, so that it moves with the session.
import { STORAGE_PATH, type PageSettings } from '../../../../protocol/session-page.js';
import { nativeFetch, requestNow } from './native.js';
import type { Slice } from './storage.js';

const SEND_AFTER_MS = 200;
/** Browsers finish no larger request for a page that is closing. */
const KEEPALIVE_BYTES = 20_000;

/** Kept under the slice's prefix without its last bar, and shared by the site's tabs and frames. */
interface Ledger {
  /** The server's timestamp for what is here. */
  at: number;
  /** Keys whose changes the server has not had. */
  unsent: string[];
}

export function syncStorage(
  slice: Slice,
  settings: PageSettings,
  origin: string,
  isBlankFrame: boolean,
): void {
  const { area } = slice;
  const name = slice.prefix.slice(0, -1);
  const query = new URLSearchParams({ sessionId: settings.id, origin });
  const route = (path: string): string => `${settings.origin}${settings.basePath}${path}?${query}`;
  const read = (key = name): Ledger => JSON.parse(area[key] ?? '{"at":0,"unsent":[]}');
  const write = (ledger: Ledger): void => void (area[name] = JSON.stringify(ledger));
  let timer: ReturnType<typeof setTimeout> | undefined;
  let sending: Promise<unknown> = Promise.resolve();

  // The page's first script may read the storage, so this has to block. It is rare: another device wrote last.
  function pull(): void {
    const request = requestNow('POST', route('syncLocalStorage'), '{"type":"sync","fetch":true}');
    const { timestamp, data } = JSON.parse(request.responseText) as { timestamp: number; data: object };
    const theirs = new Map<string, string>(Object.entries(data));
    const { unsent } = read();
    for (const key of new Set([...slice.keys(), ...theirs.keys()])) {
      if (!unsent.includes(key)) slice.write(key, theirs.get(key) ?? null);
    }
    write({ at: timestamp, unsent });
  }

  async function push(): Promise<void> {
    const sent = new Map(read().unsent.map((key) => [key, slice.get(key)]));
    if (sent.size === 0) return;
    const body = JSON.stringify({ changes: Object.fromEntries(sent) });
    const response = await nativeFetch(route(STORAGE_PATH), {
      method: 'POST',
      body,
      keepalive: body.length < KEEPALIVE_BYTES,
    });
    if (!response.ok)
      return console.warn(`proxyctl did not store this site's localStorage: ${await response.text()}`);
    const { timestamp, previous } = await response.json();
    const { at, unsent } = read();
    // If another device wrote in between, the next page has to pull.
    write({
      at: at === previous ? timestamp : at,
      unsent: unsent.filter((key) => sent.get(key) !== slice.get(key)),
    });
  }

  function pushSoon(): void {
    timer ??= setTimeout(() => {
      timer = undefined;
      sending = sending.then(push).catch(() => {});
    }, SEND_AFTER_MS);
  }

  slice.onChange = (key) => {
    const ledger = read();
    if (!ledger.unsent.includes(key)) write({ ...ledger, unsent: [...ledger.unsent, key] });
    pushSoon();
  };
  // What the server has of other sites can be fetched again.
  slice.makeRoom = () => {
    const keys = Object.keys(area);
    for (const other of keys.filter(
      (key) => /^proxyctl\.session\.v1\|[^|]+\|[^|]+$/.test(key) && key !== name,
    )) {
      if (read(other).unsent.length > 0) continue;
      for (const key of keys) if (key === other || key.startsWith(`${other}|`)) delete area[key];
    }
  };
  addEventListener('pagehide', () => void push().catch(() => {}));

  try {
    if (!isBlankFrame && settings.storedAt !== read().at) pull();
    if (read().unsent.length > 0) pushSoon();
  } catch (error) {
    console.warn("proxyctl could not fetch this site's localStorage.", error);
  }
}
