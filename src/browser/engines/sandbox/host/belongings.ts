import type { AreaName, CookieView, PageStart } from '../messages.js';
import { setFromScript, viewFor, watchCookies, type CookieContext } from './cookies.js';
import type { Guest } from './guest.js';
import { Area, openLocalStorage } from './storage.js';

function openArea({ origin, firstParty, slot }: Guest, name: AreaName): Area {
  if (origin === 'null') return new Area();
  if (name === 'local' && firstParty) return openLocalStorage(origin);
  // A third-party frame gets storage of its own under each site that embeds it.
  const key = [name, origin, firstParty ? '' : slot.ancestors.at(-1)!.origin].join(' ');
  const { areas } = slot.tab;
  if (!areas.has(key)) areas.set(key, new Area());
  return areas.get(key)!;
}

/** The cookies and storage of one document's origin. The frame holds a copy, which this keeps current. */
export class Belongings {
  readonly #storage;
  readonly #context: CookieContext;
  readonly #unwatch = watchCookies(() => this.sendCookies());
  #writes = 0;
  #sent = '';

  constructor(private readonly guest: Guest) {
    this.#context = guest.firstParty ? 'same-site' : 'cross-site';
    const open = (name: AreaName) => {
      const area = openArea(guest, name);
      const listener = (key: string | null, value: string | null): void =>
        guest.post({ type: 'stored', area: name, key, value });
      area.listeners.add(listener);
      return { area, listener };
    };
    this.#storage = { local: open('local'), session: open('session') };
  }

  snapshot(): Pick<PageStart, 'cookies' | 'storage'> {
    const { local, session } = this.#storage;
    return {
      cookies: this.#view(),
      storage: { local: [...local.area.items], session: [...session.area.items] },
    };
  }

  store(name: AreaName, key: string | null, value: string | null): void {
    const { area, listener } = this.#storage[name];
    area.set(key, value, listener);
  }

  setCookie(text: string): void {
    this.#writes++;
    if (this.guest.origin === 'null') this.sendCookies();
    else setFromScript(this.guest.url, text, this.#context);
  }

  sendCookies(): void {
    const message = { type: 'cookies', view: this.#view(), writes: this.#writes } as const;
    const text = JSON.stringify(message);
    if (text !== this.#sent) this.guest.post(message);
    this.#sent = text;
  }

  close(): void {
    this.#unwatch();
    for (const { area, listener } of Object.values(this.#storage)) area.listeners.delete(listener);
  }

  #view(): CookieView {
    const { origin, url } = this.guest;
    return origin === 'null' ? { visible: [], locked: [] } : viewFor(url, this.#context);
  }
}
