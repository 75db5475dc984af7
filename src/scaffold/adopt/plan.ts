import { BUILT_IN, isSitePath } from '../../config/sections/front-end.js';
import type { Settings } from '../../config/schema.js';
import type { Content, Files } from '../choices.js';

const SESSION_API = /^\/((new|edit|delete)session|sessionexists|needpassword|mainport)$/;

const routeKey = (path: string): string => path.replace(/(.)\/$/, '$1');

/** The new project as it takes shape. A path starts with a slash, and a file's name in public/ does not. */
export class Plan {
  readonly files: Files = new Map();
  readonly routes = new Map<string, string>();
  readonly redirects = new Map<string, string>();
  /** A folder's path ends in a slash. */
  readonly mounts = new Map<string, string[]>();
  readonly relays = { wisp: new Set<string>(), bare: new Set<string>() };
  /** Version ranges, by package. */
  readonly packages = new Map<string, string>();
  /** Relays on other hosts, with the file that names each. */
  readonly foreignRelays = new Map<string, string>();
  readonly notes: string[] = [];
  cleanUrls = false;
  crossOriginIsolated = false;
  /** Whether the front end calls Rammerhead's API. */
  sessions = false;
  notFound?: string;

  /** `builtIn` holds the files that proxyctl serves by itself. */
  constructor(readonly builtIn: Set<string>) {}

  bytes(file: string): Buffer | undefined {
    const content = this.files.get(file);
    return typeof content === 'string'
      ? Buffer.from(content)
      : Buffer.isBuffer(content)
        ? content
        : undefined;
  }

  /** Adds a file under this name, or else under one like it that is free. */
  addFile(name: string, content: Content): string {
    let file = name;
    for (let n = 2; this.files.has(file); n++) file = name.replace(/(\.[^./]*)?$/, `-${n}$1`);
    this.files.set(file, content);
    return file;
  }

  /** Puts a file at a path that the old server served from no file. Tells whether the path can be a file's. */
  generate(path: string, content: Content): boolean {
    if (!isSitePath(path) || path.endsWith('/')) return false;
    const file = path.slice(1);
    if ([...this.files.keys()].some((other) => other.startsWith(`${file}/`) || file.startsWith(`${other}/`)))
      return false;
    this.files.set(file, content);
    return true;
  }

  route(path: string, file: string): void {
    if (
      isSitePath(path.replace(/\*$/, '')) &&
      this.files.has(file) &&
      isSitePath(`/${file}`) &&
      this.fileAt(path) !== file
    )
      this.routes.set(routeKey(path), file);
  }

  redirect(path: string, to: string): void {
    const target = /^(https?:\/\/.|\/(?![/\\]))/.test(to)
      ? to
      : URL.parse(to, `http://site.invalid${path}`)?.pathname;
    if (isSitePath(path) && target && !/\p{Cc}/u.test(target) && routeKey(target) !== routeKey(path))
      this.redirects.set(routeKey(path), target);
  }

  mount(path: string, source: string): void {
    if (isSitePath(path)) this.mounts.set(path, [...new Set([...(this.mounts.get(path) ?? []), source])]);
  }

  relay(kind: 'wisp' | 'bare', path: string): void {
    const folder = path.replace(/\/?$/, '/');
    if (isSitePath(folder) && folder !== `/${kind}/`) this.relays[kind].add(folder);
  }

  /** The front end's file that a path leads to, wildcards aside. */
  fileAt(path: string): string | undefined {
    const name = path.slice(1);
    const candidates = [
      this.routes.get(routeKey(path)),
      name,
      `${name.replace(/[^/]$/, '$&/')}index.html`,
      this.cleanUrls ? `${name}.html` : undefined,
    ];
    return candidates.find((file) => file !== undefined && this.files.has(file));
  }

  /** Where a path leads outside the front end: `proxyctl:…`, or a place in a package, which is taken on trust. */
  sourceOf(path: string): string | undefined {
    const mounted = [...this.mounts].flatMap(([at, sources]) =>
      path === at || (at.endsWith('/') && path.startsWith(at))
        ? sources.map((source) => source + path.slice(at.length))
        : [],
    );
    return [...mounted, BUILT_IN + path.slice(1)].find(
      (source) => !source.startsWith(BUILT_IN) || this.builtIn.has(source.slice(BUILT_IN.length)),
    );
  }

  serves(path: string): boolean {
    if (this.sessions && SESSION_API.test(path)) return true;
    return (this.fileAt(path) ?? this.sourceOf(path) ?? this.redirects.get(routeKey(path))) !== undefined;
  }

  /** Only those that differ from the defaults. */
  get settings(): Settings {
    const mounts = [...this.mounts]
      .filter(([at, sources]) => sources.join() !== BUILT_IN + at.slice(1))
      .map(([at, sources]) => [at, sources.length > 1 ? sources : sources[0]!] as const);
    const { routes, redirects, relays, notFound } = this;
    return {
      ...(routes.size > 0 && { routes: Object.fromEntries(routes) }),
      ...(this.cleanUrls && { cleanUrls: true }),
      ...(redirects.size > 0 && { redirects: Object.fromEntries(redirects) }),
      ...(notFound !== undefined && notFound !== '404.html' && { notFound }),
      ...(mounts.length > 0 && { mounts: Object.fromEntries(mounts) }),
      ...(this.crossOriginIsolated && { crossOriginIsolated: true }),
      ...(this.sessions && { sessions: { enabled: true } }),
      ...(relays.wisp.size > 0 && { wisp: { paths: [...relays.wisp] } }),
      ...(relays.bare.size > 0 && { bare: { paths: [...relays.bare] } }),
    };
  }
}
