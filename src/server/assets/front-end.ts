import { join, resolve } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import { packageRoot } from '../../package.js';
import { statOf } from './folder.js';

export const BUILT_IN_FRONT_END: string = join(packageRoot, 'public');

/** The folder that the project names, or its `public/`. */
export function publicDirOf({ dir, publicDir }: Pick<Config, 'dir' | 'publicDir'>): string | undefined {
  const folder = resolve(dir, publicDir ?? 'public');
  if (statOf(folder)?.isDirectory()) return folder;
  if (publicDir === undefined) return undefined;
  throw new UserError(
    `"publicDir" names ${publicDir}, which is not a folder.`,
    `Give a path from ${dir}.`,
    2,
  );
}

/** The project's front end, else the folder itself if it holds a page, else the built-in one. */
export function frontEndDir(config: Pick<Config, 'dir' | 'publicDir'>): string {
  const has = (path: string): boolean => statOf(join(config.dir, path)) !== undefined;
  const folder = publicDirOf(config);
  if (config.publicDir !== undefined || !has('index.html')) return folder ?? BUILT_IN_FRONT_END;
  // A plain site may keep its pictures in a folder named public.
  const isProject = ['public/index.html', 'package.json', CONFIG_FILE].some(has);
  return folder && isProject ? folder : config.dir;
}

/** Whether a folder has settings or a front end of its own. */
export function isProject(config: Pick<Config, 'dir' | 'publicDir'>): boolean {
  return statOf(join(config.dir, CONFIG_FILE)) !== undefined || frontEndDir(config) !== BUILT_IN_FRONT_END;
}
