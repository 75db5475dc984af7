// --from: takes in a front end, and adds the scripts that it counts on but does not load.
import type { EngineName } from '../../protocol/names.js';
import type { Files } from '../choices.js';
import { readTemplate } from '../project.js';
import { Page } from './page.js';
import { readFrontEnd } from './read.js';

/** The stock scripts in the order in which they load, with the globals that each defines. */
const STOCK = [
  { src: 'uv/uv.bundle.js', file: /uv\.bundle\.js$/, usedAs: /__uv\$config|\bUltraviolet\.\w/ },
  { src: 'uv/uv.config.js', file: /uv\.config\.js$/, usedAs: /__uv\$config/, needs: /uv\.bundle\.js$/ },
  { src: 'scram/scramjet.all.js', file: /scramjet\.all\.js$/, usedAs: /\$scramjetLoadController/ },
  { src: 'baremux/index.js', file: /bare-?mux.*\.js$/, usedAs: /\bBareMux\.\w/ },
];
/** A front end's own copies of those packages. They mention every name, so they say nothing about it. */
const COPY =
  /(^|\/)(uv\.(bundle|client|handler|sw)\.js|scramjet\.[\w.]+)$|^(baremux|epoxy|libcurl|baremod)\//;

export interface Adopted {
  files: Files;
  /** The engine that the front end is written for, if it names one. */
  engine?: EngineName;
  /** What was done, in lines for the user. */
  notes: string[];
}

const some = (names: string[]): string =>
  names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');

/** With `classic`, a front end that has no proxy code yet gets Ultraviolet's globals in place of a ProxyFrame. */
export function adopt(from: string, target: string, classic: boolean): Adopted {
  const { files: originals, leftOut } = readFrontEnd(from, target);
  const files: Files = new Map(originals);
  const notes = leftOut.length > 0 ? [`Left out, since public/ is served to everyone: ${some(leftOut)}`] : [];
  const copies = [...originals.keys()].filter((path) => COPY.test(path));
  if (copies.length > 0) {
    notes.push(
      `Its own ${some(copies)} will be served in place of proxyctl's. Delete them to get the mended ones.`,
    );
  }

  const pages = new Map<string, Page>();
  const scripts = new Map<string, string>();
  for (const [path, bytes] of originals) {
    if (/\.html?$/i.test(path)) pages.set(path, new Page(path, bytes));
    else if (/\.m?js$/i.test(path) && !COPY.test(path)) scripts.set(path, bytes.toString('latin1'));
  }
  const everything = [...[...pages.values()].map((page) => page.text), ...scripts.values()].join('\n');
  if (/proxyctl\/client\.js/.test(everything)) return { files, notes };

  const engine = /\$scramjetLoadController/.test(everything)
    ? 'scramjet'
    : /__uv\$config|uv\.bundle\.js/.test(everything) || classic
      ? 'ultraviolet'
      : undefined;
  const glue = [
    engine && !/serviceWorker\s*\??\.\s*register/.test(everything) && `register-${engine}.js`,
    engine && !/\.set(Manual|Remote)?Transport\b/.test(everything) && 'set-transport.js',
    !engine && 'proxy-frame.js',
  ].filter((name) => typeof name === 'string');

  /** Copies one of our scripts in, under a name that the front end does not use. */
  const bring = (name: string): string => {
    let path = name;
    for (let n = 2; originals.has(path); n++) path = name.replace(/\.js$/, `-${n}.js`);
    files.set(path, readTemplate(`from/${name}`));
    return path;
  };

  // A script that no page names is reached by an import, most likely from the first page, unless it is a worker.
  const named = new Set([...pages.values()].flatMap((page) => [...page.scripts.keys()]));
  const imported = [...scripts].flatMap(([path, text]) =>
    named.has(path) || /\bimportScripts\(/.test(text) ? [] : path,
  );
  for (const [path, page] of pages) {
    const first = path === 'index.html';
    const before = new Set(page.scripts.keys());
    const code = [page.text, ...[...before, ...(first ? imported : [])].map((src) => scripts.get(src))].join(
      '\n',
    );
    if (!first && !(engine && STOCK.some(({ usedAs }) => usedAs.test(code)))) continue;

    for (const { src, file, usedAs, needs } of STOCK) {
      const wanted = usedAs.test(code) || (first && engine === 'ultraviolet' && !src.startsWith('scram/'));
      if (wanted && ![...before].some((loaded) => file.test(loaded))) page.add(src, { needs });
    }
    for (const name of glue) page.add(bring(name), { module: true });
    if (glue.includes('register-scramjet.js') && !originals.has('sw.js')) bring('sw.js');

    const added = [...page.scripts.keys()].filter((src) => !before.has(src));
    if (added.length === 0) continue;
    files.set(path, page.toBuffer());
    notes.push(`public/${path} now loads ${added.join(', ')}`);
  }
  return { files, engine, notes };
}
