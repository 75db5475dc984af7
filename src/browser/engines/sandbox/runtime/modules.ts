// The browser runs modules itself, from blobs. A blob's URL is known only once its text is, so the graph is
// built from the leaves up, and an import that closes a cycle goes through an import map, or a stand-in.
import { isJavaScript } from '../../../../web/mime.js';
import { exportsOf, feedStandIn, standInSource, type Exports } from '../rewrite/cycles.js';
import { rewriteFile, type Rewritten } from './code.js';
import { here } from './context.js';
import { resolveSpecifier } from './import-map.js';
import { objectUrl } from './blob-urls.js';
import { download, type Wanted } from './net/resources.js';

interface Module {
  type: string;
  code: Rewritten;
  imports: Promise<Module>[];
  /** `imports`, once they have all come. */
  children?: Module[];
  blobUrl?: string;
  alias?: string;
}

const TYPES: Record<string, string> = { json: 'application/json', css: 'text/css' };
const modules = new Map<string, Promise<Module>>();
const metas = new Map<string, object>();
let aliases = 0;
let addMap: ((imports: Record<string, string>) => void) | undefined;
let lateMaps: Promise<boolean> | undefined;

// The bundler cannot pass on options that it cannot see.
const nativeImport = Function('url', 'options', 'return import(url, options)');
const blobOf = (text: string, type = 'text/javascript'): string => objectUrl(new Blob([text], { type }));

export function useImportMaps(add: typeof addMap): void {
  addMap = add;
}

/** Whether the browser takes an import map once modules have run. */
async function takesLateMaps(): Promise<boolean> {
  const empty = blobOf('');
  await nativeImport(empty);
  addMap?.({ 'pc-module': empty });
  return nativeImport('pc-module').then(
    () => true,
    () => false,
  );
}

function allExports(module: Module, seen = new Set<Module>()): Exports {
  if (seen.has(module) || module.type !== 'text/javascript') return new Map();
  seen.add(module);
  const { own, stars } = exportsOf(module.code.render());
  module.code.imports.forEach(({ specifier }, at) => {
    if (!stars.includes(specifier)) return;
    for (const name of allExports(module.children![at]!, seen).keys())
      if (name !== 'default' && !own.has(name)) own.set(name, undefined);
  });
  return own;
}

function hasCycle(module: Module, states = new Map<Module, 'open' | 'done'>()): boolean {
  if (module.blobUrl || states.has(module)) return states.get(module) === 'open';
  states.set(module, 'open');
  const found = module.children!.some((child) => hasCycle(child, states));
  states.set(module, 'done');
  return found;
}

function parseModule(source: string, url: string): Module {
  const code = rewriteFile(source, url, 'module');
  const base = url.startsWith('http') ? url : here.base();
  const imports = code.imports.map(({ specifier, type }) =>
    fetchModule(resolveSpecifier(specifier, base), type),
  );
  return { type: 'text/javascript', code, imports };
}

export function fetchModule(url: string, kind = '', wanted?: Partial<Wanted>): Promise<Module> {
  const key = `${kind} ${url}`;
  const known = modules.get(key);
  if (known) return known;
  const module = download(url, { destination: 'script', crossOrigin: '', ...wanted }).then((file) => {
    const source = new TextDecoder().decode(file.bytes);
    const type = TYPES[kind];
    if (type) return { type, code: { imports: [], render: () => source }, imports: [] };
    if (!isJavaScript(file.essence))
      throw new TypeError(`${url} is ${file.essence}, and not a JavaScript module.`);
    return parseModule(source, file.url);
  });
  modules.set(key, module);
  module.catch(() => modules.delete(key));
  return module;
}

async function link(root: Module): Promise<string> {
  const graph = new Set([root]);
  for (const module of graph) {
    if (module.blobUrl) continue;
    module.children = await Promise.all(module.imports);
    for (const child of module.children) graph.add(child);
  }
  const usesMap = hasCycle(root) && (await (lateMaps ??= takesLateMaps()));
  const open = new Set<Module>();
  const mapped: Record<string, string> = {};
  function urlOf(module: Module): string {
    if (module.blobUrl) return module.blobUrl;
    if (open.has(module))
      return (module.alias ??= usesMap
        ? `pc-module-${aliases++}`
        : blobOf(standInSource(allExports(module))));
    open.add(module);
    const text = module.code.render(module.children!.map(urlOf));
    const { alias, type } = module;
    module.blobUrl = blobOf(alias && !usesMap ? feedStandIn(text, allExports(module), alias) : text, type);
    if (alias && usesMap) mapped[alias] = module.blobUrl;
    return module.blobUrl;
  }
  const local = urlOf(root);
  if (Object.keys(mapped).length > 0) addMap?.(mapped);
  return local;
}

/** Fetches a module and all that it imports, and gives the URL to run it from. */
export async function prepareModule(url: string, wanted?: Partial<Wanted>): Promise<string> {
  return link(await fetchModule(url, '', wanted));
}

export async function prepareInlineModule(source: string): Promise<string> {
  return link(parseModule(source, here.base()));
}

export async function importModule(
  base: string,
  specifier: unknown,
  options?: ImportCallOptions,
): Promise<unknown> {
  const module = await fetchModule(resolveSpecifier(`${specifier}`, base), options?.with?.type);
  return nativeImport(await link(module), options);
}

export function metaFor(url: string): object {
  if (!metas.has(url))
    metas.set(url, {
      __proto__: null,
      url,
      resolve: (specifier: string) => resolveSpecifier(specifier, url),
    });
  return metas.get(url)!;
}
