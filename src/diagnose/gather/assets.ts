// Fetches the files that a site names, each once, and works out what each really is.
import { Script } from 'node:vm';
import { messageOf } from '../../errors.js';
import { hostOf, isLoopback } from '../../client/urls.js';
import type { HttpResponse, HttpClient, Outcome } from '../../client/http-client.js';

const MAX_FILES = 120;

/** What a file is for. */
export type Role =
  | 'script'
  | 'style'
  | 'worker'
  | 'transport'
  | 'mux.client'
  | 'mux.worker'
  | `ultraviolet.${'bundle' | 'config' | 'handler' | 'client' | 'sw'}`
  | `scramjet.${'all' | 'wasm' | 'sync'}`
  | 'proxyctl';

/** What a file of each role contains, whatever its name. The first that matches tells what a file is. */
const SIGNATURES: [Role, RegExp][] = [
  ['scramjet.all', /\$scramjetLoadWorker\s*=/],
  ['ultraviolet.bundle', /\.Ultraviolet\s*=/],
  ['ultraviolet.client', /\.UVClient\s*=/],
  ['ultraviolet.sw', /\.UVServiceWorker\s*=/],
  ['ultraviolet.handler', /__uvHook\s*=|__uv\$cookies[^]*__uv\$storageObj/],
  ['ultraviolet.config', /__uv\$config["'\]]*\s*=/],
  [
    'mux.client',
    /bare-mux-worker|\bSetTransport\b[^]{0,40}\bSetSingletonTransport\b|SetSingletonTransport\s*=/,
  ],
  ['mux.worker', /onconnect\s*=[^]*bare-mux|bare-mux[^]*onconnect\s*=/],
];

export const hasSignature = (role: Role): boolean => SIGNATURES.some(([known]) => known === role);

/** A transport that loops over its `headers` as pairs, which bare-mux 2 does not give it. */
const TAKES_PAIRS =
  /\brequest\(\w+,\s*\w+,\s*\w+,\s*(\w+)[^)]{0,20}\)\s*\{[^]{0,400}?for\s*\((?:let|const|var)\s*\[\w+,\s*\w+\]\s*of \1\)/;

export interface Content {
  kind: 'html' | 'wasm' | 'text' | 'binary' | 'empty';
  /** The engine's or bare-mux's file that it is, if any. */
  is?: Role;
  version?: string;
  isModule: boolean;
  /** Why it does not compile. */
  damage?: string;
  takesPairs?: boolean;
  /** For a transport, whether its requests go without the page's cookies and login. */
  omitsLogin?: boolean;
  /** For wasm, the functions that its script must give it. */
  imports?: string[];
}

export interface Asset {
  url: string;
  role: Role;
  /** The page, or the file that names this one. Empty if only a browser's request showed it. */
  namedBy: string;
  /** How it is loaded. A browser insists on a JavaScript type for all but a classic script tag. */
  as: 'tag' | 'module' | 'worker' | 'data';
  fetched: Outcome<{ url: string; response: HttpResponse; content: Content }>;
  /** Where the same file can be had, when it is not here. */
  foundAt?: string;
  /** For Scramjet's wasm, the imports that its bundle does not have. */
  unmet?: string[];
}

function versionOf(is: Role | undefined, text: string): string | undefined {
  if (is === 'scramjet.all') return /version:\s*"(\d+\.\d+\.\d+[\w.-]*)"/.exec(text)?.[1];
  if (is === 'ultraviolet.sw') return /uvVersion\.textContent[^"]{0,40}"(\d[\w.-]*)"/.exec(text)?.[1];
  if (is !== 'mux.client' && is !== 'mux.worker' && is !== 'ultraviolet.bundle') return undefined;
  // For Ultraviolet's bundle, this is the version of the bare-mux inside it.
  const stated = /bare-mux: running v(\d[\w.]*)/.exec(text)?.[1];
  if (stated) return stated;
  if (text.includes('bare-mux-worker')) return '2';
  return text.includes('bare-mux') ? '1' : undefined;
}

/** Compiles, but never runs. */
function examine(bytes: Buffer, text: string, role: Role): Content {
  if (!text.trim()) return { kind: 'empty', isModule: false };
  if (text.startsWith('\0asm')) {
    try {
      const { Module } = (globalThis as unknown as { WebAssembly: Wasm }).WebAssembly;
      return {
        kind: 'wasm',
        isModule: false,
        imports: Module.imports(new Module(bytes)).map(({ name }) => name),
      };
    } catch (error) {
      return { kind: 'wasm', isModule: false, damage: messageOf(error) };
    }
  }
  if (/^\s*<(!doctype|html|head|body|!--|meta|title|h1|p\b|div|form|script|\?xml)/i.test(text)) {
    return { kind: 'html', isModule: false };
  }
  if (/[\0\ufffd][^]*[\0\ufffd]/.test(text.slice(0, 200))) return { kind: 'binary', isModule: false };
  const is = SIGNATURES.find(([, pattern]) => pattern.test(text))?.[0];
  const content: Content = { kind: 'text', is, version: versionOf(is, text), isModule: false };
  if (role === 'transport')
    return {
      ...content,
      isModule: /\bexport\s*(\{|default\b|\*)/.test(text),
      takesPairs: TAKES_PAIRS.test(text),
      omitsLogin: /\bcredentials:\s*["']omit/.test(text),
    };
  if (role === 'style') return content;
  try {
    new Script(text);
  } catch (error) {
    content.isModule = /\b(import|export|await)\b/.test(messageOf(error));
    if (!content.isModule) content.damage = messageOf(error);
  }
  return content;
}

interface Wasm {
  Module: (new (bytes: Buffer) => object) & { imports(module: object): { name: string }[] };
}

export class Assets {
  readonly #files = new Map<string, { asset: Promise<Asset>; text: string }>();

  constructor(
    private readonly http: HttpClient,
    private readonly page: URL,
  ) {}

  /** Gives the file's text if this is its first mention, and '' otherwise. A later, more exact role counts. */
  async add(url: string | undefined, role: Role, namedBy: string, as: Asset['as']): Promise<string> {
    // A remote page does not get to point doctor at this machine.
    if (
      !url?.startsWith('http') ||
      (isLoopback(hostOf(url)) && !isLoopback(hostOf(this.page)) && hostOf(url) !== hostOf(this.page))
    )
      return '';
    const known = this.#files.get(url);
    if (known) {
      const asset = await known.asset;
      if (asset.role === 'script') asset.role = role;
      if (asset.as === 'tag' && as === 'worker') asset.as = as;
      return '';
    }
    if (this.#files.size >= MAX_FILES) return '';
    const headers = role === 'worker' ? { 'service-worker': 'script' } : undefined;
    const entry = {
      text: '',
      asset: this.http.get(url, { headers }).then(async (got): Promise<Asset> => {
        if (!got.ok) return { url, role, namedBy, as, fetched: got };
        const text = got.bytes.toString();
        const content = examine(got.bytes, text, role);
        const there = got.response.status === 200 && content.kind !== 'html';
        if (there && content.kind === 'text') entry.text = text;
        const response = there ? { ...got.response, body: '' } : got.response;
        const foundAt = there ? undefined : await this.#underPage(url);
        return { url, role, namedBy, as, foundAt, fetched: { ok: true, url: got.url, response, content } };
      }),
    };
    this.#files.set(url, entry);
    await entry.asset;
    return entry.text;
  }

  async textOf(url: string | undefined): Promise<string> {
    const entry = this.#files.get(url ?? '');
    await entry?.asset;
    return entry?.text ?? '';
  }

  /** A site that was moved to a subpath often still names its files from the root. */
  async #underPage(url: string): Promise<string | undefined> {
    const folder = new URL('.', this.page).href;
    if (url.startsWith(folder) || new URL(url).origin !== this.page.origin) return undefined;
    const got = await this.http.get(folder + new URL(url).pathname.slice(1));
    return got.ok && got.response.status === 200 && !/^\s*</.test(got.response.body) ? got.url : undefined;
  }

  async list(): Promise<Asset[]> {
    const assets = await Promise.all([...this.#files.values()].map(({ asset }) => asset));
    const bundle = assets.findLast(({ fetched }) => fetched.ok && fetched.content.is === 'scramjet.all');
    const text = bundle && this.#files.get(bundle.url)!.text;
    for (const asset of assets) {
      if (text && asset.role === 'scramjet.wasm' && asset.fetched.ok) {
        asset.unmet = asset.fetched.content.imports?.filter((name) => !text.includes(name));
      }
    }
    return assets;
  }
}
