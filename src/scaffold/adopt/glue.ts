// Adds the scripts that a front end counts on but does not load.
import { BUILT_IN } from '../../config/sections/front-end.js';
import type { EngineName } from '../../protocol/names.js';
import { readTemplate } from '../project.js';
import { Page } from './page.js';
import type { Plan } from './plan.js';
import { isStockCopy, roleOfCopy } from './stock.js';

/** The stock scripts in the order in which they load, with the globals that each defines. */
const STOCK = [
  { src: 'uv/uv.bundle.js', file: /uv\.bundle\.js$/, usedAs: /__uv\$config|\bUltraviolet\.\w/ },
  { src: 'uv/uv.config.js', file: /uv\.config\.js$/, usedAs: /__uv\$config/, needs: /uv\.bundle\.js$/ },
  { src: 'scram/scramjet.all.js', file: /scramjet\.all\.js$/, usedAs: /\$scramjetLoadController/ },
  { src: 'baremux/index.js', file: /bare-?mux.*\.js$/, usedAs: /\bBareMux\.\w/ },
];

export interface GlueOptions {
  /** A front end that has no proxy code yet gets Ultraviolet's globals in place of a ProxyFrame. */
  classic: boolean;
  /** Whether it is known to have been a whole proxy, to which nothing is added. */
  complete: boolean;
}

/** Gives the engine that the front end is written for, if it names one. */
export function addGlue(plan: Plan, { classic, complete }: GlueOptions): EngineName | undefined {
  const pages = new Map<string, Page>();
  const scripts = new Map<string, string>();
  for (const path of plan.files.keys()) {
    const bytes = plan.bytes(path);
    if (bytes && /\.html?$/i.test(path)) pages.set(path, new Page(path, bytes));
    else if (bytes && /\.m?js$/i.test(path) && !isStockCopy(path, bytes))
      scripts.set(path, bytes.toString('latin1'));
  }
  const everything = [...[...pages.values()].map((page) => page.text), ...scripts.values()].join('\n');
  if (/proxyctl\/client\.js|\$scramjetController\b/.test(everything)) return undefined;

  if (plan.sessions && !/__uv\$config|\$scramjetLoadController/.test(everything)) return 'session';

  const engine = /\$scramjetLoadController/.test(everything)
    ? 'scramjet'
    : /__uv\$config|uv\.bundle\.js/.test(everything) || classic
      ? 'ultraviolet'
      : undefined;
  const registers = /serviceWorker\s*\??\.\s*register/.test(everything);
  if (complete && (engine || registers)) return engine;

  /** The stock script that a page's script is, whatever its name. */
  const roleOf = (src: string): string => {
    const bytes = plan.bytes(src);
    if (!bytes) return plan.sourceOf(`/${src}`)?.replace(BUILT_IN, '') ?? src;
    return (
      roleOfCopy(bytes) ?? (/__uv\$config\s*=[^=]/.test(bytes.toString('latin1')) ? 'uv/uv.config.js' : src)
    );
  };
  // Before version 3, Ultraviolet went to its Bare relay by itself.
  const needsMux = ![...plan.files.keys()].some(
    (path) =>
      /\.js$/.test(path) &&
      roleOf(path) === 'uv/uv.bundle.js' &&
      plan.bytes(path)?.includes('bare-mux') === false,
  );
  const glue = [
    engine && !registers && `register-${engine}.js`,
    engine && needsMux && !/\.set(Manual|Remote)?Transport\b/i.test(everything) && 'set-transport.js',
    !engine && 'proxy-frame.js',
  ].filter((name) => typeof name === 'string');

  const brought = new Map<string, string>();
  const bring = (name: string): string => {
    if (!brought.has(name)) brought.set(name, plan.addFile(name, readTemplate(`from/${name}`)));
    return brought.get(name)!;
  };

  // A script that no page names is reached by an import, most likely from the first page, unless it is a worker.
  const named = new Set([...pages.values()].flatMap((page) => [...page.scripts.keys()]));
  const imported = [...scripts].flatMap(([path, text]) =>
    named.has(path) || /\bimportScripts\(/.test(text) ? [] : path,
  );
  for (const [path, page] of pages) {
    const first = path === plan.fileAt('/');
    const before = new Set(page.scripts.keys());
    const code = [page.text, ...[...before, ...(first ? imported : [])].map((src) => scripts.get(src))].join(
      '\n',
    );
    if (!first && !(engine && STOCK.some(({ usedAs }) => usedAs.test(code)))) continue;

    const loaded = [...before].map(roleOf);
    for (const { src, file, usedAs, needs } of STOCK) {
      const isBasic = src.startsWith('uv/') || (src.startsWith('baremux/') && needsMux);
      const wanted = usedAs.test(code) || (first && engine === 'ultraviolet' && isBasic);
      if (wanted && !loaded.some((role) => file.test(role))) page.add(src, { needs });
    }
    for (const name of glue) page.add(bring(name), { module: true });
    if (glue.includes('register-scramjet.js') && !plan.files.has('sw.js')) bring('sw.js');

    const added = [...page.scripts.keys()].filter((src) => !before.has(src));
    if (added.length === 0) continue;
    plan.files.set(path, page.toBuffer());
    plan.notes.push(`public/${path} now loads ${added.join(', ')}`);
  }
  return engine;
}

/** Many front ends go to a proxied URL as soon as they have registered their worker, and on a first visit get 404. */
export function awaitWorker(plan: Plan, prefixes: string[]): void {
  const page = 'await-worker.html';
  for (const prefix of prefixes) {
    const isTaken = [...plan.files.keys()].some((file) => `/${file}`.startsWith(prefix));
    const isCovered = [...plan.routes.keys()].some(
      (route) => /.\/\*$/.test(route) && prefix.startsWith(route.slice(0, -1)),
    );
    if (isTaken || isCovered) continue;
    if (!plan.files.has(page)) {
      plan.files.set(page, readTemplate(`from/${page}`));
      plan.notes.push(`public/${page} holds a proxied URL until the service worker has started.`);
    }
    plan.route(`${prefix}*`, page);
  }
}
