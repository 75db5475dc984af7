// Ranks a site's pages by how likely each is to be the proxy's, from their markup alone.
import type { HttpClient } from '../client/http-client.js';
import { resolveUrl } from '../client/urls.js';
import { readMarkup, type Link } from './markup.js';
import { PROXY_LIBRARY } from './perimeter.js';

const MAX_DEPTH = 3;
const MAX_FETCHED = 48;

const PROMISING = /prox|brows|search|unblock|surf|launch|start|enter|\b(go|web|tabs?|app|open|uv|sj)\b/i;
/** Links whose very fetching may change something, and files that are no pages. */
const AVOIDED = /log-?out|sign-?out|delete|remove|reset|shutdown|unsubscribe|\.(?!html?$|php$)\w{2,5}$/i;

interface Candidate {
  depth: number;
  score: number;
  /** How much of a proxy its markup shows: a box, and the code. */
  signs?: number;
  /** Undefined until it has been fetched. False for what is no page, or is one that runs nothing. */
  isLive?: boolean;
}

export class Links {
  readonly #pages = new Map<string, Candidate>();
  readonly #origin: string;
  #fetched = 0;

  constructor(
    private readonly http: HttpClient,
    start: string,
  ) {
    this.#origin = new URL(start).origin;
    this.#pages.set(start, { depth: 0, score: -Infinity });
  }

  /** How many other pages have been read. */
  get count(): number {
    return Math.max(0, this.#fetched - 1);
  }

  /** Takes the links that the page at `from` has. */
  add(from: string, links: Link[]): void {
    const parent = this.#pages.get(from);
    const depth = (parent?.depth ?? 0) + 1;
    // What is new on a page called "Browse" is likelier than what every page links to.
    const inherited = Number((parent?.score ?? 0) > 1);
    for (const { url: reference, text } of depth > MAX_DEPTH ? [] : links.slice(0, 500)) {
      // An app that routes by the fragment has its pages there.
      const url = resolveUrl(reference, from)?.concat(/#!?\/.+/.exec(reference)?.[0] ?? '');
      if (!url?.startsWith(`${this.#origin}/`) || this.#pages.has(url)) continue;
      const { pathname, search, hash } = new URL(url);
      if (AVOIDED.test(pathname) || AVOIDED.test(search)) continue;
      const words = `${pathname} ${hash} ${text}`;
      const score = Number(PROMISING.test(words)) * 2 + Number(PROXY_LIBRARY.test(words)) * 2;
      this.#pages.set(url, { depth, score: score + inherited - depth / 10 - Number(search !== '') });
    }
  }

  async #read(url: string, page: Candidate): Promise<void> {
    const got = await this.http.get(url, { headers: { accept: 'text/html' } });
    const type =
      got.ok && got.response.status === 200 ? (got.response.headers['content-type'] ?? 'html') : '';
    page.isLive = false;
    if (!got.ok || !/html/i.test(type) || (got.url !== url.split('#')[0] && this.#pages.has(got.url))) return;
    const { scripts, inline, links, hasBox } = readMarkup(got.bytes.toString(), got.url);
    const code = [...scripts.map((script) => new URL(script.url).pathname), ...inline];
    page.isLive = hasBox || code.length > 0;
    page.signs =
      Number(hasBox) + Number(code.some((text) => PROXY_LIBRARY.test(text) || /serviceWorker/.test(text)));
    page.score += page.signs * 3;
    this.add(url, links);
  }

  #best(wanted: boolean | undefined): [string, Candidate][] {
    return [...this.#pages]
      .filter(([, { isLive }]) => isLive === wanted)
      .sort(([, a], [, b]) => b.score - a.score);
  }

  async #readAll(): Promise<void> {
    for (
      let batch;
      (batch = this.#best(undefined).slice(0, Math.min(16, MAX_FETCHED - this.#fetched))).length > 0;
    ) {
      this.#fetched += batch.length;
      await Promise.all(batch.map(([url, page]) => this.#read(url, page)));
    }
  }

  /** Whether a page that has not been given yet looks more like the proxy's than this one. */
  async hasBetter(url: string, hasBox: boolean): Promise<boolean> {
    await this.#readAll();
    const { signs = 0, score = 0 } = this.#best(true)[0]?.[1] ?? {};
    return signs > (this.#pages.get(url)?.signs ?? 0) || (!hasBox && score > 0);
  }

  /** The likeliest page that has not been given yet. */
  async next(): Promise<string | undefined> {
    await this.#readAll();
    const [url, page] = this.#best(true)[0] ?? [];
    if (!page || page.score === -Infinity) return undefined;
    page.isLive = false;
    return url;
  }
}
