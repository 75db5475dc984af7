// Only its answer shows that a navigation is a download, and by then no script can have it. So for a ProxyFrame
// that asks, the navigation ends with no page, and the site's answer waits here until the frame fetches it.
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { collectorCookie, offerCookie } from '../../protocol/session-page.js';
import type { Headers } from './headers.js';
import type { Answer } from './protocols.js';
import type { Visit } from './visit.js';

const MAX_WAITING = 64;
const WAIT_MS = 10_000;
/** What fits in a cookie beside its name. */
const MAX_URL_CHARS = 3800;

export interface Exchange {
  answer: Answer;
  /** The answer's, as the browser may have them. */
  headers: Headers;
}

export class Downloads {
  readonly #waiting = new LRUCache<string, Exchange>({
    max: MAX_WAITING,
    ttl: WAIT_MS,
    ttlAutopurge: true,
    dispose: ({ answer }, _key, reason) => reason === 'delete' || answer.body.destroy(),
  });

  /**
   * Keeps the answer and gives the cookie that offers it, unless the browser is to save it. Only a GET will do,
   * since the site is asked again if the frame comes late, or to another process.
   */
  offer({ request, id, url, basePath }: Visit, { answer, headers }: Exchange): string | undefined {
    const address = encodeURIComponent(url.href);
    const isWanted =
      request.headers.cookie?.includes(`${collectorCookie(id)}=`) &&
      request.headers['sec-fetch-dest'] !== 'document';
    if (!isWanted || request.method !== 'GET' || address.length > MAX_URL_CHARS) return undefined;
    const ticket = randomUUID();
    this.#waiting.set(`${id} ${ticket}`, { answer, headers: { ...headers, 'set-cookie': [] } });
    return `${offerCookie(id)}${ticket}=${address};path=${basePath};samesite=lax;max-age=120`;
  }

  take({ id, ticket }: Visit): Exchange | undefined {
    const key = `${id} ${ticket}`;
    const exchange = this.#waiting.get(key);
    this.#waiting.delete(key);
    return exchange;
  }

  close(): void {
    for (const { answer } of this.#waiting.values()) answer.body.destroy();
    this.#waiting.clear();
  }
}
