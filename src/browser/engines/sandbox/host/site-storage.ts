import { forDocument } from '../../../../web/cookies.js';
import { documentCookieContext } from '../../../../web/site.js';
import { isHttp } from '../../../../web/url.js';
import type { CookieStore } from '../../../network/cookie-store.js';
import type { AreaName, CookieView, HostMessage, PageStart } from '../messages.js';
import { isFirstParty, type Requester } from './network.js';
import { Area, openLocalStorage } from './storage.js';

function openArea(owner: Requester, areas: Map<string, Area>, name: AreaName): Area {
  const { origin, ancestors } = owner;
  const firstParty = isFirstParty(owner);
  if (origin === 'null') return new Area();
  if (name === 'local' && firstParty) return openLocalStorage(origin);
  // A third-party frame gets storage of its own under each site that embeds it.
  const key = [name, origin, firstParty ? '' : ancestors.at(-1)].join(' ');
  if (!areas.has(key)) areas.set(key, new Area());
  return areas.get(key)!;
}

/** The cookies and storage of one document's origin. The frame holds a copy, which this keeps current. */
export class SiteStorage {
  readonly #storage;
  readonly #unwatch: () => void;
  /** Missing where the document has no cookies. Its origin never changes, so neither does this. */
  readonly #context: CookieView['context'];
  #writes = 0;
  #sent = '';

  constructor(
    private readonly guest: Requester & { post(message: HostMessage): void },
    private readonly cookies: CookieStore,
    areas: Map<string, Area>,
  ) {
    const { origin, url, ancestors } = guest;
    this.#context = origin !== 'null' && isHttp(url) ? documentCookieContext(url, ancestors) : undefined;
    this.#unwatch = cookies.watch(
      (changes) => changes.some(({ site }) => site === this.#context?.site) && this.#sendCookies(),
    );
    const open = (name: AreaName) => {
      const area = openArea(guest, areas, name);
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

  setCookie(line: string): void {
    this.#writes++;
    if (this.#context) void this.cookies.store([line], this.guest.url, this.#context, 'script');
    this.#sendCookies();
  }

  close(): void {
    this.#unwatch();
    for (const { area, listener } of Object.values(this.#storage)) area.listeners.delete(listener);
  }

  #sendCookies(): void {
    const message = { type: 'cookies', view: this.#view(), writes: this.#writes } as const;
    const text = JSON.stringify(message);
    if (text !== this.#sent) this.guest.post(message);
    this.#sent = text;
  }

  #view(): CookieView {
    const context = this.#context;
    const cookies = context && forDocument(this.cookies.jar.list(context.site), this.guest.url, context);
    return { context, cookies: cookies ?? [] };
  }
}
