// The "mounts" setting: further folders, and proxyctl's own files under other names.
import { resolve } from 'node:path';
import type { Config } from '../../config/schema.js';
import { BUILT_IN } from '../../config/sections/front-end.js';
import { UserError } from '../../errors.js';
import { Folder, statOf } from './folder.js';
import { movedTo, type SiteFile } from './site-files.js';

/** A file on disk, or one of proxyctl's. */
export type Resource = SiteFile | { file: string };

/** Files by their path from the site's root, with no first slash. */
export interface Source {
  get(path: string): Resource | undefined;
  keys(): Iterable<string>;
}

const trimSlashes = (path: string): string => path.replace(/^\/+|\/+$/g, '');
const joinPath = (...parts: string[]): string => parts.filter(Boolean).join('/');

/** What follows `at` in a path, if the path is `at` or lies under it. */
function below(path: string, at: string): string | undefined {
  return at === '' ? path : `${path}/`.startsWith(`${at}/`) ? path.slice(at.length + 1) : undefined;
}

export function folderSource(folder: Folder, at = ''): Source {
  return {
    get(path) {
      const rest = below(path, at);
      const file = rest === undefined ? undefined : folder.find(rest);
      return file === undefined ? undefined : { file };
    },
    keys: () => [...folder.list()].map((path) => joinPath(at, path)),
  };
}

function builtInSource(assets: Map<string, SiteFile>, name: string, at: string): Source {
  const mounted = new Map<string, SiteFile>();
  for (const [path, file] of assets) {
    const rest = below(path, name);
    if (rest !== undefined) mounted.set(joinPath(at, rest), movedTo(joinPath(at, rest), path, file));
  }
  if (mounted.size > 0) return mounted;
  const folders = new Set([...assets.keys()].flatMap((path) => /^[^/]+\//.exec(path) ?? []));
  const fix = `Name one of ${[...folders].join(', ')}, or a file in one.`;
  throw new UserError(`"mounts" names ${BUILT_IN}${name}, which proxyctl does not have.`, fix, 2);
}

/** The longest path comes first. */
export function mountSources(config: Config, assets: Map<string, SiteFile>): Source[] {
  const mounts = Object.entries(config.mounts).sort(([a], [b]) => b.length - a.length);
  return mounts.flatMap(([path, sources]) =>
    [sources].flat().map((source) => {
      const at = trimSlashes(path);
      if (source.startsWith(BUILT_IN))
        return builtInSource(assets, trimSlashes(source.slice(BUILT_IN.length)), at);
      const dir = resolve(config.dir, source);
      if (statOf(dir)) return folderSource(new Folder(dir, config), at);
      const fix = source.includes('node_modules') ? 'Run npm install.' : `Give a path from ${config.dir}.`;
      throw new UserError(
        `"mounts" names ${source} for ${path}, and there is no such file or folder.`,
        fix,
        2,
      );
    }),
  );
}
