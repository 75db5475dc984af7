// To a browser, `localhost` and the site hosts under `proxy.localhost` are different sites. Framed so, they get no
// worker in a private window, and their popups never do. So the front end moves there, with what it has stored.
import { MOVE_KEY, originAt } from '../../../protocol/sites.js';
import { cookieId, type Cookie } from '../../../web/cookies.js';
import { cookieStore } from '../../network/cookie-store.js';

/** By origin, what has come from there before. `localhost` stays the way in, so the same data comes again. */
const MOVED_KEY = 'proxyctl:moved:1';
/** The origin to which the front end has moved, or from which it last came. */
const TWIN_KEY = 'proxyctl:moved:twin:1';
/** Of localStorage, in characters. It all has to fit into sessionStorage. */
const MAX_CARRIED = 1_000_000;

interface Carried {
  from: string;
  cookies: Cookie[];
  storage: [string, string][];
  /** The visitor has cleared the sites' data, and nothing is carried. */
  clear?: true;
}

type Moved = Record<string, { at: number; checksums: Record<string, number> } | undefined>;

/** The shortest first, so that preferences always fit. */
function storageEntries(): Carried['storage'] {
  let size = 0;
  try {
    return Object.entries<string>(localStorage)
      .filter(([key]) => !/^proxyctl:(moved|isolated):/.test(key))
      .sort(([, a], [, b]) => a.length - b.length)
      .filter(([key, value]) => (size += key.length + value.length) < MAX_CARRIED);
  } catch {
    return [];
  }
}

async function carry(root: URL, origin: string, link: string, carried: Carried): Promise<void> {
  const url = new URL('proxyctl/move', root);
  const { pass = '' } = await (await fetch(url)).json();
  const { pathname, search, hash } = new URL(link, location.href);
  const form = Object.assign(document.createElement('form'), {
    method: 'post',
    action: `${origin}${url.pathname}?${new URLSearchParams({ pass })}`,
    hidden: true,
  });
  for (const [name, value] of Object.entries({
    next: pathname + search + hash,
    data: JSON.stringify(carried),
  }))
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  document.body.append(form);
  form.submit();
}

/** Replaces this page with `link` under its new name. */
export async function move(root: URL, sitesHost: string, link: string): Promise<void> {
  const [origin, { jar }] = [originAt(sitesHost, root), await cookieStore()];
  try {
    localStorage.setItem(TWIN_KEY, origin);
  } catch {
    // With no storage there is none to clear later.
  }
  await carry(root, origin, link, { from: location.origin, cookies: jar.list(), storage: storageEntries() });
}

/** Only a page under the other name can clear what is stored there. So this one leaves, and never resolves. */
export async function clearTwin(root: URL): Promise<void> {
  const twin = localStorage.getItem(TWIN_KEY);
  if (!twin) return;
  await carry(root, twin, location.pathname, {
    from: location.origin,
    cookies: [],
    storage: [],
    clear: true,
  });
  return new Promise(() => {});
}

const checksum = (text: string): number =>
  [...text].reduce((sum, char) => (Math.imul(sum, 31) + char.codePointAt(0)!) | 0, 0);

/** Takes in what has changed at the old name since the last move, so that later changes here are kept. */
export async function arrive(): Promise<'clear' | undefined> {
  const text = sessionStorage.getItem(MOVE_KEY)!;
  sessionStorage.removeItem(MOVE_KEY);
  const { from, cookies, storage, clear } = JSON.parse(text) as Carried;
  if (clear) return 'clear';
  const moved = JSON.parse(localStorage.getItem(MOVED_KEY) ?? '{}') as Moved;
  const { at = 0, checksums: before = {} } = moved[from] ?? {};
  const checksums = Object.fromEntries(storage.map(([key, value]) => [key, checksum(value)]));
  const store = await cookieStore();
  const here = new Map(store.jar.list().map((cookie) => [cookieId(cookie), cookie.updated]));
  await store.put(cookies.filter((cookie) => cookie.updated > Math.max(at, here.get(cookieId(cookie)) ?? 0)));
  await store.saved();
  localStorage.setItem(TWIN_KEY, from);
  // What has changed under both names stays as it is under each.
  for (const [key, value] of storage) {
    const own = localStorage.getItem(key);
    if (before[key] !== checksums[key] && (own === null || checksum(own) === before[key]))
      localStorage.setItem(key, value);
  }
  localStorage.setItem(MOVED_KEY, JSON.stringify({ ...moved, [from]: { at: Date.now(), checksums } }));
  return undefined;
}
