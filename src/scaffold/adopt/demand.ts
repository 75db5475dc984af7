// Finds a source for each thing that a front end asks for.
import type { OldSite } from './old-site.js';
import type { Packages } from './packages.js';
import type { Plan } from './plan.js';
import { crawl, type Request } from './requests.js';
import type { RunningSite } from './running.js';

const isContent = ({ kind }: Request): boolean => /page|script|file|data/.test(kind);

export class Demand {
  /** What a browser saw comes first, since that is sure to matter. */
  #requests: Request[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly oldSite: OldSite,
    private readonly packages: Packages,
    private readonly running: RunningSite | undefined,
  ) {}

  /** The surest source is tried first. */
  async #supply(request: Request): Promise<void> {
    const { plan, oldSite } = this;
    const { path, kind } = request;
    if (kind === 'wisp' || kind === 'bare') return plan.relay(kind, path);
    if (kind === 'prefix') return;
    plan.sessions ||= path === '/newsession';
    if (!plan.serves(path)) oldSite.place(path);
    if (!plan.serves(path)) oldSite.follow(path);
    if (!plan.serves(path)) this.packages.supply(request);
    if (!plan.serves(path) && (kind !== 'mention' || /\.\w+$/.test(path))) await this.running?.follow(path);
    if (plan.serves(path)) return;
    const page = `${path.slice(1).replace(/\/$/, '')}.html`;
    if (!plan.files.has(page)) return;
    if (path.endsWith('/')) plan.route(path, page);
    else plan.cleanUrls = true;
  }

  /** Meets what a browser was `seen` to ask for, and all that the pages and scripts name. */
  async meet(seen: Request[]): Promise<void> {
    const { plan } = this;
    if (!plan.serves('/')) await this.running?.follow('/');
    if (!plan.serves('/')) this.oldSite.place('/index.html');
    for (const request of seen) await this.#supply(request);
    this.#requests = [...seen, ...this.#requests];
    const pages = [...plan.files.keys()].flatMap((file) => (/^[^/]+\.html?$/i.test(file) ? `/${file}` : []));
    await crawl(plan, ['/', ...plan.routes.keys(), ...pages, ...seen.map(({ path }) => path)], (request) => {
      this.#requests.push(request);
      return this.#supply(request);
    });
    // One request may show what an earlier one was for.
    for (const request of this.#requests.filter(isContent))
      if (!plan.serves(request.path)) this.packages.supply(request);
  }

  /** Where the front end keeps its proxied pages. */
  get prefixes(): string[] {
    return this.#requests.flatMap(({ kind, path }) => (kind === 'prefix' && /.\/$/.test(path) ? path : []));
  }

  /** One request for each path that nothing serves. */
  get unmet(): Request[] {
    const { plan } = this;
    const prefixes = this.#requests
      .filter(({ kind, path }) => /prefix|wisp|bare/.test(kind) && path !== '/')
      .map(({ path }) => path);
    const wildcards = [...plan.routes.keys()].flatMap((route) =>
      route.endsWith('*') ? route.slice(0, -1) : [],
    );
    const unmet = new Map<string, Request>();
    for (const request of this.#requests.filter(isContent)) {
      const { path, kind } = request;
      const covers = (prefix: string): boolean => path.startsWith(prefix);
      const isTaken =
        (kind === 'page' && wildcards.some(covers)) || (kind !== 'script' && prefixes.some(covers));
      if (!isTaken && !plan.serves(path) && !unmet.has(path)) unmet.set(path, request);
    }
    return [...unmet.values()];
  }
}
