// Finds a site's engines, worker, transports and relays from its files alone.
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import { asWebSocket, resolveUrl } from '../../client/urls.js';
import { Assets, type Asset, type Role } from './assets.js';
import { readMarkup } from '../../driver/markup.js';
import type { Download, HttpClient } from '../../client/http-client.js';
import type { FoundName } from '../../driver/engines.js';
import { findManifest, type Ours } from './manifest.js';
import { readMentions, type Mentions, type Parts } from './source.js';

export type StockEngine = 'scramjet' | 'ultraviolet';

export interface EngineSetup {
  /** The URL under which proxied pages stand. */
  prefix?: string;
  /** The prefix as the config has it. */
  written?: string;
  /** URLs by the config's keys: `all`, `wasm`, `sync`; or `bundle`, `config`, `handler`, `client`, `sw`. */
  files: Record<string, string>;
}

/** What a site's files say of it. Every URL is absolute. */
export interface Site extends Parts {
  url: string;
  /** The first of `workers`. */
  worker?: string;
  ours?: Ours;
  /** The stock engines that the page loads by itself. */
  engines: Partial<Record<StockEngine, EngineSetup>>;
  /** Engines whose code the page loads, and whose config no text gives away. */
  libraries: FoundName[];
  /** Content security policies from `<meta>`. */
  policies: string[];
  /** Scripts and styles that the page names on other sites. */
  foreign: string[];
}

const DEFAULTS: Record<StockEngine, Record<string, string>> = {
  scramjet: {
    prefix: '/scramjet/',
    all: '/scramjet.all.js',
    wasm: '/scramjet.wasm.wasm',
    sync: '/scramjet.sync.js',
  },
  ultraviolet: {
    prefix: '/service/',
    bundle: '/uv.bundle.js',
    config: '/uv.config.js',
    handler: '/uv.handler.js',
  },
};

const LIBRARIES: [FoundName, RegExp][] = [
  ['scramjet', /\bscramjetController|\$controller\$init/],
  ['sandstone', /\bsandstone_frame\b/],
];

/** A file that is missing cannot be known by its content. */
function roleByName(url: string): Role {
  const { pathname } = new URL(url);
  const [, part] = /\buv\.(bundle|config|handler|client|sw)\.js$/.exec(pathname) ?? [];
  if (part) return `ultraviolet.${part}` as Role;
  if (/\bscramjet\.all\.js$/.test(pathname)) return 'scramjet.all';
  if (/\bbare-?mux\b.*\/(index\.m?js|bare\.cjs)$/.test(pathname)) return 'mux.client';
  return /\/proxyctl\/|proxyctl-sw/.test(pathname) ? 'proxyctl' : 'script';
}

/** Follows a site's files from its page. A browser's findings are added through the same methods. */
export class Crawler {
  readonly site: Site;
  readonly assets: Assets;
  #base: string;

  constructor(
    private readonly http: HttpClient,
    url: string,
  ) {
    this.site = {
      url,
      engines: {},
      libraries: [],
      workers: [],
      transports: [],
      wisp: [],
      bare: [],
      policies: [],
      foreign: [],
    };
    this.assets = new Assets(http, new URL(url));
    this.#base = url;
  }

  async crawl(page: Download): Promise<Site> {
    const { site } = this;
    const markup = readMarkup(page.bytes.toString(), site.url);
    this.#base = markup.base;
    site.policies = markup.policies;
    const isOwn = (url: string): boolean => new URL(url).origin === new URL(site.url).origin;
    const scripts = markup.scripts.filter(({ url }) => isOwn(url) || roleByName(url) !== 'script');
    site.foreign = [...markup.scripts.map(({ url }) => url), ...markup.styles].filter((url) => !isOwn(url));
    await Promise.all([
      this.#followManifest(),
      ...markup.inline.map((text) => this.#read(readMentions(text), markup.base)),
      ...scripts.map(({ url, module }) => this.follow(url, site.url, module ? 'module' : 'tag')),
      ...markup.styles.filter(isOwn).map((url) => this.assets.add(url, 'style', site.url, 'data')),
    ]);
    return site;
  }

  /** Fetches a script, and all that it names. */
  async follow(url: string | undefined, namedBy: string, as: Asset['as'], role?: Role): Promise<void> {
    if (!url) return;
    role ??= roleByName(url);
    const [engine] = role.split('.');
    if (engine === 'scramjet' || engine === 'ultraviolet') this.site.engines[engine] ??= { files: {} };
    const text = await this.assets.add(url, role, namedBy, as);
    this.#recognize(text);
    if (!text || !['script', 'worker', 'proxyctl', 'ultraviolet.config'].includes(role)) return;
    const mentions = readMentions(text);
    if (role !== 'proxyctl') return this.#read(mentions, url);
    // Our own files name the engines and relays only through the manifest.
    await Promise.all(
      mentions.imports.map((path) => this.follow(resolveUrl(path, url), url, 'module', role)),
    );
  }

  /** Fetches a file that a browser was seen to ask for. Who asked is not known, so it says nothing of the engine. */
  async note(url: string): Promise<void> {
    const role = roleByName(url);
    const isOurs = this.site.ours && role !== 'script';
    await this.assets.add(
      url,
      isOurs ? 'proxyctl' : role,
      '',
      new URL(url).pathname.endsWith('.wasm') ? 'data' : 'tag',
    );
  }

  /** Fetches the files that a running engine's config names. */
  async followConfig(engine: StockEngine, values: Record<string, string>, namedBy: string): Promise<void> {
    await this.#followFiles(engine, this.#filesOf(values, namedBy), namedBy);
  }

  #filesOf(
    { prefix, bare: _bare, ...paths }: Record<string, string>,
    namedBy: string,
  ): Record<string, string> {
    const entries = Object.entries(paths).map(([key, path]) => {
      // The worker imports `sw` from its own folder, and proxied pages load the others from the prefix.
      const base =
        key === 'sw' ? (this.site.worker ?? resolveUrl(namedBy, this.#base)) : resolveUrl(prefix, this.#base);
      return [key, resolveUrl(path, base ?? this.#base)];
    });
    return Object.fromEntries(entries.filter(([, url]) => url)) as Record<string, string>;
  }

  async #followFiles(engine: StockEngine, files: Record<string, string>, namedBy: string): Promise<void> {
    const loading = (key: string): Asset['as'] => (key === 'wasm' ? 'data' : key === 'sw' ? 'worker' : 'tag');
    await Promise.all(
      Object.entries(files).map(([key, url]) =>
        this.follow(url, namedBy, loading(key), `${engine}.${key}` as Role),
      ),
    );
  }

  /** Takes a config from a script's text as the engine would, with its defaults. */
  async #configure(engine: StockEngine, written: Record<string, string>, namedBy: string): Promise<void> {
    const values = { ...DEFAULTS[engine], ...written };

    const files = this.#filesOf(values, namedBy);
    this.site.engines[engine] = {
      prefix: resolveUrl(values.prefix, this.#base),
      written: values.prefix,
      files,
    };
    this.#addRelays('bare', values.bare ? [values.bare] : []);
    await this.#followFiles(engine, files, namedBy);
    // From Ultraviolet 2 on, the bundle looks for a client beside itself.
    if ('client' in values || !(await this.assets.textOf(files.bundle)).includes('uv.client.js')) return;
    files.client = files.bundle!.replace('uv.bundle.js', 'uv.client.js');
    await this.#followFiles(engine, { client: files.client }, namedBy);
  }

  #recognize(text: string): void {
    const { libraries, ours } = this.site;
    for (const [name, pattern] of LIBRARIES)
      if (!ours && pattern.test(text) && !libraries.includes(name)) libraries.push(name);
  }

  async #read(mentions: Mentions, from: string): Promise<void> {
    const { site } = this;
    const onPage = (path?: string): string | undefined => resolveUrl(path, this.#base);
    const workers = mentions.workers.flatMap((path) => onPage(path) ?? []);
    const [worker, muxWorker] = [workers[0], onPage(mentions.muxWorker)];
    site.workers = [...new Set([...site.workers, ...workers])];
    const transports = mentions.transports.flatMap((path) => onPage(path) ?? []);
    if (worker && !site.worker) Object.assign(site, { worker, scope: onPage(mentions.scope) });
    site.muxWorker ??= muxWorker;
    site.transports.push(...transports);
    this.#addRelays('wisp', mentions.wisp);
    this.#addRelays('bare', mentions.bare);
    await Promise.all([
      this.follow(worker, from, 'worker', 'worker'),
      this.follow(muxWorker, from, 'worker', 'mux.worker'),
      ...transports.map((url) => this.follow(url, from, 'module', 'transport')),
      ...mentions.importScripts.map((path) => this.follow(resolveUrl(path, from), from, 'worker')),
      ...mentions.imports.map((path) => this.follow(resolveUrl(path, from), from, 'module')),
      mentions.scramjet && this.#configure('scramjet', mentions.scramjet, from),
      mentions.ultraviolet && this.#configure('ultraviolet', mentions.ultraviolet, from),
    ]);
  }

  #addRelays(kind: 'wisp' | 'bare', references: string[]): void {
    const { protocol, hostname } = new URL(this.site.url);
    for (const reference of references) {
      const url = resolveUrl(reference.replace(/^:/, `${protocol}//${hostname}:`), this.#base);
      if (url) this.site[kind].push(kind === 'wisp' ? asWebSocket(url) : url);
    }
  }

  async #followManifest(): Promise<void> {
    const ours = await findManifest(this.http, this.site.url);
    if (!ours) return;
    const { manifest, root } = (this.site.ours = ours);
    const named = new URL(MANIFEST_PATH, root).href;
    const own = (path: string, as: Asset['as'], role: Role): Promise<void> =>
      this.follow(resolveUrl(path, root), named, as, role);
    await Promise.all([
      own(manifest.paths.client, 'module', 'proxyctl'),
      own(manifest.scramjet.worker, 'worker', 'proxyctl'),
      ...Object.entries(manifest.scramjet.files).map(([key, path]) =>
        this.assets.add(
          resolveUrl(path, root),
          `scramjet.${key}` as Role,
          named,
          key === 'wasm' ? 'data' : 'tag',
        ),
      ),
    ]);
  }
}
