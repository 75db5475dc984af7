// What stands at each path of the site. The server, the library, `proxyctl build` and `--from` all ask here.
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import { Folder } from './folder.js';
import type { Hosting } from './manifest.js';
import { folderSource, mountSources, type Resource, type Source } from './mounts.js';
import { siteFiles, type SiteFile } from './site-files.js';

/** A file, with the path under which the site has it. */
export interface Found {
  path: string;
  resource: Resource;
}

const withIndex = (path: string): string => (path === '' || path.endsWith('/') ? `${path}index.html` : path);
/** As in Express, `/apps` and `/apps/` are one route. */
const routeKey = (path: string): string => path.replace(/^\/|\/$/g, '');

/** Its paths are decoded, and start behind `basePath`, with no first slash. */
export class Site {
  /** The page of each route. A key that ends in `*` stands for all under it. */
  readonly routes: Map<string, string>;
  readonly redirects: Map<string, string>;
  readonly #notFound: string;
  readonly #sources: Source[];

  static async open(config: Config, frontEnd: string | undefined, hosting?: Hosting): Promise<Site> {
    return new Site(config, frontEnd, await siteFiles(config, hosting));
  }

  private constructor(
    private readonly config: Config,
    frontEnd: string | undefined,
    private readonly assets: Map<string, SiteFile>,
  ) {
    const own = frontEnd === undefined ? [] : [folderSource(new Folder(frontEnd, config))];
    this.#sources = [...own, ...mountSources(config, assets), assets];
    const routes = Object.entries(config.routes).sort(([a], [b]) => b.length - a.length);
    this.routes = new Map(routes.map(([path, page]) => [routeKey(path), this.#page('routes', page)]));
    this.redirects = new Map(Object.entries(config.redirects).map(([path, to]) => [routeKey(path), to]));
    this.#notFound = config.notFound === undefined ? '404.html' : this.#page('notFound', config.notFound);
  }

  /** The front end's file, else a mounted one, else proxyctl's. */
  file(path: string | undefined): Found | undefined {
    if (path === undefined) return undefined;
    for (const source of this.#sources) {
      const resource = source.get(path);
      if (resource) return { path, resource };
    }
    return undefined;
  }

  /** The path of every file. */
  paths(): Set<string> {
    return new Set(this.#sources.flatMap((source) => [...source.keys()]));
  }

  /** What a request gets by a redirect, a route or a file's name. `redirect` is a URL, perhaps a relative one. */
  find(path: string): Found | { redirect: string } | undefined {
    const to = this.redirects.get(routeKey(path));
    if (to !== undefined) return { redirect: to.replace(/^\//, this.config.basePath) };
    const clean = `${path}.html`;
    const found =
      this.file(this.routes.get(routeKey(path))) ??
      this.file(withIndex(path)) ??
      (this.config.cleanUrls || this.assets.has(clean) ? this.file(clean) : undefined);
    if (found || !this.file(`${path}/index.html`)) return found;
    return { redirect: `./${encodeURIComponent(path.split('/').pop()!)}/` };
  }

  /** The longest route with a `*` that covers a path. */
  wildcardFor(path: string): { route: string; page: string } | undefined {
    for (const [route, page] of this.routes) {
      if (route.endsWith('*') && `${path}/`.startsWith(route.slice(0, -1))) return { route, page };
    }
    return undefined;
  }

  notFound(): Found | undefined {
    return this.file(this.#notFound);
  }

  /** A page's path from the site's root. People also give it from the project's folder. */
  #page(setting: string, typed: string): string {
    const path = withIndex(typed.replace(/^\.?\//, ''));
    const folder = `${this.config.publicDir ?? 'public'}/`;
    const found =
      this.file(path) ?? (path.startsWith(folder) ? this.file(path.slice(folder.length)) : undefined);
    if (found) return found.path;
    const fix = "Give a file's path from the front end's folder.";
    throw new UserError(`"${setting}" names ${typed}, which is not in the front end.`, fix, 2);
  }
}
