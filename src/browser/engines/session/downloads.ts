// With the flag `interceptDownloads`, collects the files that the server holds back (server/sessions/downloads.ts).
import { collectorCookie, offerCookie } from '../../../protocol/session-page.js';
import { filenameOf } from '../../../web/download.js';
import { ProxyError } from '../../errors.js';
import type { EngineHost } from '../types.js';

/** The request for downloads lapses by itself if the page is killed. A hidden tab runs its timers once a minute. */
const ASK_SECONDS = 90;
const RENEW_MS = 10_000;

export class Collector {
  readonly #key: string;
  #chosen: boolean | undefined;
  #asked: { id: string; at: number } | undefined;

  /** `encode` gives the proxied URL, with `suffix` after the id. */
  constructor(
    private readonly host: EngineHost,
    private readonly encode: (url: string, suffix: string) => string,
  ) {
    this.#key = `proxyctl.downloads.v1 ${host.site.root.pathname}`;
    try {
      this.#chosen = JSON.parse(localStorage.getItem(this.#key) ?? 'null') ?? undefined;
    } catch {
      // With no storage, a choice lasts as long as the page.
    }
    addEventListener('pagehide', this.#withdraw);
  }

  get isOn(): boolean {
    return this.#chosen ?? this.host.site.manifest.scramjet.flags.interceptDownloads === true;
  }

  configure(patch: Record<string, unknown>): void {
    const { flags = {}, ...others } = patch;
    const { interceptDownloads = this.isOn, ...otherFlags } = Object(flags);
    if (Object.keys({ ...others, ...otherFlags }).length > 0 || typeof interceptDownloads !== 'boolean') {
      throw new TypeError('The session engine can change only flags.interceptDownloads, to true or false.');
    }
    this.#chosen = interceptDownloads;
    this.poll();
    try {
      localStorage.setItem(this.#key, String(interceptDownloads));
    } catch {
      // As above.
    }
  }

  /** Keeps the server told of what the frame wants, and fetches what it has offered. */
  poll(): void {
    const id = this.host.session;
    if (!this.isOn || id !== this.#asked?.id) this.#withdraw();
    if (!id || !this.isOn) return;
    const pairs = document.cookie.split('; ').map((pair) => pair.split('='));
    // Another frame with this session may have withdrawn it.
    const isAsked = pairs.some(([name]) => name === collectorCookie(id));
    if (!isAsked || Date.now() - (this.#asked?.at ?? 0) > RENEW_MS) {
      this.#setCookie(collectorCookie(id), ASK_SECONDS);
      this.#asked = { id, at: Date.now() };
    }
    for (const [name = '', offer = ''] of pairs) {
      if (!name.startsWith(offerCookie(id))) continue;
      this.#setCookie(name, 0);
      const [ticket = '', url = ''] = offer.split(':');
      void this.#collect(decodeURIComponent(url), ticket);
    }
  }

  destroy(): void {
    removeEventListener('pagehide', this.#withdraw);
    this.#withdraw();
  }

  readonly #withdraw = (): void => {
    if (this.#asked) this.#setCookie(collectorCookie(this.#asked.id), 0);
    this.#asked = undefined;
  };

  #setCookie(name: string, seconds: number): void {
    document.cookie = `${name}=1;path=${this.host.site.root.pathname};samesite=lax;max-age=${seconds}`;
  }

  async #collect(url: string, ticket: string): Promise<void> {
    const response = await fetch(this.encode(url, `*${ticket}!e`), { cache: 'no-store' }).catch(
      () => undefined,
    );
    const blob = response?.ok ? await response.blob().catch(() => undefined) : undefined;
    if (response && blob) {
      const filename = filenameOf(new URL(url), Object.fromEntries(response.headers));
      return this.host.download({ filename, url, type: response.headers.get('content-type') ?? '', blob });
    }
    this.host.failed(
      new ProxyError({
        layer: 'destination',
        code: 'download-failed',
        message:
          response?.ok === false ? `The download got status ${response.status}.` : 'The download broke off.',
        fix: 'Try again, or turn interceptDownloads off so that the browser saves it.',
        url,
      }),
    );
  }
}
