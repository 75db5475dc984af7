// Carries over what the old server did, as its source and a static host's rules tell it.
import { posix } from 'node:path';
import { isSitePath } from '../../config/sections/front-end.js';
import { isInPackage, type Packages } from './packages.js';
import type { Plan } from './plan.js';
import type { Source } from './read.js';
import type { OldServer } from './server/index.js';

/** Where a project keeps its pages, if no server says so. A build's output comes before its sources. */
const ROOTS = ['', 'dist', 'build', 'public', 'static', 'www'];
/** A name that no site has a file or a route for. */
const NOWHERE = 'proxyctl-no-such-page';

interface HostRule {
  source?: unknown;
  destination?: unknown;
}

export class OldSite {
  /** Each copied file's name in public/, by its path in the old project. */
  readonly #copied = new Map<string, string>();
  /** The server's own files, which are not for visitors. */
  readonly #serverFiles: Set<string>;
  readonly #followed = new Set<string>();
  /** Served folders whose path the source does not tell. */
  readonly #unplaced = new Set<string>();
  /** Folders that the server serves, and that are not there. */
  readonly absent: string[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly source: Source,
    private readonly packages: Packages,
    private readonly server: OldServer | undefined,
  ) {
    this.#serverFiles = new Set(server?.app.modules.programs.keys());
  }

  #copyFolder(dir: string, at: string): void {
    for (const [name, content] of this.source.files(dir, this.#serverFiles)) {
      const file = at.slice(1) + name;
      // As in the old server, the first folder that has a file wins.
      if (this.plan.files.has(file)) continue;
      this.plan.files.set(file, content);
      this.#copied.set(posix.join(dir, name), file);
    }
  }

  /** Takes in the folders and the routes. `given` is the front end's folder, if the user named it. */
  read(given?: string): void {
    const { plan, source, server } = this;
    if (server?.app.bootstrap) this.packages.bootstrap(server.app.bootstrap);
    for (const { at, dir, cleanUrls, guarded } of server?.app.folders ?? []) {
      const folder = at?.replace(/\/?$/, '/') ?? '/';
      plan.cleanUrls ||= cleanUrls;
      const isOwn = !isInPackage(dir) || dir.endsWith('/public');
      if (guarded)
        plan.notes.push(
          `${dir}/ is left out: ${server!.entry} may not show it to everyone. To serve it, copy it to public${folder}`,
        );
      else if (isOwn && !source.kindOf(dir)) this.absent.push(dir);
      else if (at === undefined) this.#unplaced.add(dir);
      else if (isOwn && source.kindOf(dir) === 'folder') this.#copyFolder(dir, folder);
      else if (isOwn) plan.route(at, this.#take(dir, posix.basename(dir), true) ?? '');
      else this.packages.mount(folder, dir);
    }
    if (!server?.app.folders.some(({ at, dir }) => at === '/' && source.kindOf(dir))) {
      // A page that lies elsewhere is then a template, or an input of the build.
      const isElsewhere = this.#unplaced.size > 0 || (this.absent.length > 0 && plan.files.size === 0);
      const root = given ?? (isElsewhere && source.packageJson.scripts?.build ? undefined : this.#findRoot());
      if (root !== undefined) this.#copyFolder(root, '/');
    }
    if (server) this.#readRoutes(server);
    this.#readHostRules();
  }

  /** The front end's folder, where the server names none. */
  #findRoot(): string | undefined {
    const { source, server } = this;
    const index = server?.app.get('/index.html');
    if (typeof index === 'object' && 'file' in index && index.certain && index.file.endsWith('/index.html'))
      return posix.dirname(index.file);
    // A page that loads TypeScript or JSX is a bundler's input.
    const isReady = (dir: string): boolean => {
      const page = source.text(posix.join(dir, 'index.html'));
      return page !== undefined && !/src=["']?[^\s>]+\.(tsx?|jsx)["'\s>]/.test(page);
    };
    const isBundled = source.names('').some((name) => /^(vite|astro|webpack)\.config\./.test(name));
    const others = source.packageJson.scripts?.start ? source.names('').filter(isReady) : [];
    return [...(isBundled ? ['dist'] : []), ...ROOTS, ...(others.length === 1 ? others : [])].find(isReady);
  }

  #readRoutes({ app }: OldServer): void {
    const { plan } = this;
    this.follow('/');
    plan.crossOriginIsolated = app.isolated;
    for (const path of app.barePaths) plan.relay('bare', path);
    if (!app.isWispAt(`/${NOWHERE}`))
      for (const path of app.literals) if (app.isWispAt(path)) plan.relay('wisp', path);

    const rest = app.get(`/${NOWHERE}/${NOWHERE}`);
    if (typeof rest === 'object' && 'file' in rest) {
      const page = this.#take(rest.file, posix.basename(rest.file), true);
      if (page && rest.status === 200 && !/404/.test(page)) plan.route('/*', page);
      else plan.notFound = page;
    }
    for (const route of app.routes) {
      const [, folder] = /^([^:*{]*\/)[:*{]/.exec(route) ?? [];
      if (folder === undefined) this.follow(route);
      else if (folder !== '/') this.follow(`${folder}*`, route.replace(/:\w+[?*]?|\{?\*\w*\}?/g, NOWHERE));
    }
    const pages = [...plan.files.keys()].filter((file) => /^[^/]+\.html$/.test(file));
    for (const path of [...app.literals, ...pages.map((file) => `/${file.slice(0, -5)}`)]) this.follow(path);
  }

  /** The name in public/ of an old file. One from outside the served folders is copied only if `mayCopy`. */
  #take(old: string, name: string, mayCopy: boolean): string | undefined {
    const known = this.#copied.get(old);
    if (known !== undefined || !mayCopy || this.source.isPrivate(old)) return known;
    const content = this.source.content(old);
    if (content) this.#copied.set(old, this.plan.addFile(name, content));
    return this.#copied.get(old);
  }

  /** A request shows where a folder stood: it holds the end of the path, and is the only one or has the name. */
  place(path: string): void {
    const { source } = this;
    for (const { index } of path.matchAll(/\//g)) {
      const at = path.slice(0, index + 1);
      const holders = [...this.#unplaced].filter((dir) => source.kindOf(dir + path.slice(index)) === 'file');
      const dir = holders.length === 1 ? holders[0] : holders.find((each) => `/${each}/`.endsWith(at));
      if (dir === undefined) continue;
      this.#unplaced.delete(dir);
      return isInPackage(dir) ? this.packages.mount(at, dir) : this.#copyFolder(dir, at);
    }
  }

  /** Gives a path what the old server's source would have given to `example`. */
  follow(path: string, example = path): void {
    const { plan, server } = this;
    if (!server || this.#followed.has(path)) return;
    this.#followed.add(path);
    const outcome = server.app.get(example);
    if (typeof outcome !== 'object' || outcome.status >= 400) return;
    const isFallback = JSON.stringify(outcome) === JSON.stringify(server.app.get(`/${NOWHERE}/${NOWHERE}`));
    if (isFallback && path !== '/') return;

    const isFileName = /\.\w+$/.test(path);
    if ('redirect' in outcome) {
      if (!outcome.redirect.includes(NOWHERE)) plan.redirect(path, outcome.redirect);
    } else if ('text' in outcome) {
      if (outcome.certain && isFileName && plan.generate(path, outcome.text))
        plan.notes.push(`public${path} holds the text that ${server.entry} sent at that path.`);
    } else if (isInPackage(outcome.file)) {
      if (isFileName && outcome.certain) this.packages.mount(path, outcome.file);
    } else {
      const isOwnName = isFileName && posix.extname(path) === posix.extname(outcome.file) && isSitePath(path);
      const file = this.#take(
        outcome.file,
        isOwnName ? path.slice(1) : posix.basename(outcome.file),
        outcome.certain,
      );
      if (file !== undefined) plan.route(path, file);
      else plan.notes.push(`${outcome.file} is left out: ${server.entry} may not show ${path} to everyone.`);
    }
  }

  /** vercel.json, firebase.json, and the _redirects of Netlify and Cloudflare Pages. */
  #readHostRules(): void {
    const { plan, source } = this;
    type Rules = { cleanUrls?: unknown; rewrites?: HostRule[]; redirects?: HostRule[]; hosting?: Rules };
    const host = source.json<Rules>('vercel.json') ?? source.json<Rules>('firebase.json')?.hosting;
    plan.cleanUrls ||= host?.cleanUrls === true;
    const listed = (rules: HostRule[] | undefined, status: string): unknown[][] =>
      Array.isArray(rules) ? rules.map((rule) => [rule?.source, rule?.destination, status]) : [];
    const lines = (plan.bytes('_redirects')?.toString() ?? source.text('_redirects') ?? '').split('\n');
    const rules = [
      ...listed(host?.rewrites, '200'),
      ...listed(host?.redirects, '302'),
      ...lines.map((line) => line.trim().split(/\s+/)),
    ];
    for (const [from, to, status] of rules) {
      if (typeof from !== 'string' || typeof to !== 'string') continue;
      const path = from.replace(/\/?(\(\.\*\)|:\w+\*|\*\*)$/, '/*');
      if (!/^\/[^:(]*$/.test(path) || plan.serves(path)) continue;
      const file = to.startsWith('/') ? (this.#copied.get(to.slice(1)) ?? plan.fileAt(to)) : undefined;
      if (status === '404') plan.notFound ??= file;
      else if (!String(status).startsWith('200')) plan.redirect(path, to);
      else if (file?.endsWith('.html')) plan.route(path, file);
    }
  }
}
