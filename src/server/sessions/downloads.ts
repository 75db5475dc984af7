// Only its response shows that a navigation is a download, and by then no script can have it. So for a ProxyFrame
// that asks, the navigation ends with no page, and the site's response waits here until the frame fetches it.
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { collectorCookie, offerCookie } from '../../protocol/session-page.js';
import type { Exchange } from './exchange.js';
import type { Visit } from './visit.js';

const MAX_WAITING = 64;
const WAIT_MS = 10_000;
/** Offers are few and small, so that a site cannot fill the browser with them. */
const SLOTS = 4;
const MAX_URL_CHARS = 1500;

export class Downloads {
  readonly #waiting = new LRUCache<string, Exchange>({
    max: MAX_WAITING,
    ttl: WAIT_MS,
    ttlAutopurge: true,
    dispose: ({ response }, _key, reason) => reason === 'delete' || response.body.destroy(),
  });
  #offers = 0;

  /**
   * Keeps the response and gives the cookie that offers it, unless the browser is to save it. Only a GET will do,
   * since the site is asked again if the frame comes late, or to another process.
   */
  offer({ request, id, basePath }: Visit, exchange: Exchange): string | undefined {
    const { cookie = '', 'sec-fetch-dest': destination } = request.headers;
    const url = encodeURIComponent(exchange.request.url.href);
    const isWanted = cookie.includes(`${collectorCookie(id)}=`) && destination !== 'document';
    const names = Array.from({ length: SLOTS }, (_, slot) => offerCookie(id) + slot);
    const free = names.filter((name) => !cookie.includes(`${name}=`));
    if (!isWanted || request.method !== 'GET' || url.length > MAX_URL_CHARS || free.length === 0)
      return undefined;
    const ticket = randomUUID();
    this.#waiting.set(`${id} ${ticket}`, exchange);
    return `${free[this.#offers++ % free.length]}=${ticket}:${url};path=${basePath};samesite=lax;max-age=120`;
  }

  take({ id, ticket }: Visit): Exchange | undefined {
    if (!ticket) return undefined;
    const key = `${id} ${ticket}`;
    const exchange = this.#waiting.get(key);
    this.#waiting.delete(key);
    return exchange;
  }

  close(): void {
    for (const { response } of this.#waiting.values()) response.body.destroy();
    this.#waiting.clear();
  }
}
