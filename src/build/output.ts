// Writes a build's files, and never replaces or removes one that an earlier build did not write.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { mkdir, readFile, rm, rmdir, writeFile } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { codeOf, messageOf, UserError } from '../errors.js';

/** Lists what the last build wrote: `{ version: 1, files }`. */
const RECORD = '.proxyctl-build.json';

/** Text, bytes, or a file to copy. */
export type Content = string | Buffer | { from: string };

export function bytesOf(content: Content): Buffer {
  return typeof content === 'object' && 'from' in content ? readFileSync(content.from) : Buffer.from(content);
}

/** The real place of a path, whose last parts need not exist. */
function realPlace(path: string): string {
  return existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(realPlace(dirname(path)), basename(path));
}

export function isInside(path: string, folder: string): boolean {
  const way = relative(realPlace(folder), realPlace(path));
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

async function recorded(out: string): Promise<string[]> {
  const path = join(out, RECORD);
  if (!existsSync(path)) return [];
  const text = await readFile(path, 'utf8');
  try {
    const { version, files } = JSON.parse(text) as { version: unknown; files: string[] };
    if (version === 1) return files.filter((file) => isInside(join(out, file), out));
  } catch {
    // Refused below.
  }
  throw new UserError(`${path} is damaged, or from a later proxyctl.`, 'Build into an empty folder.', 2);
}

const record = (out: string, files: string[]): Promise<void> =>
  writeFile(join(out, RECORD), JSON.stringify({ version: 1, files: [...new Set(files)].sort() }));

async function remove(out: string, file: string): Promise<void> {
  await rm(join(out, file), { force: true });
  try {
    for (let dir = dirname(file); dir !== '.'; dir = dirname(dir)) await rmdir(join(out, dir));
  } catch {
    // The folder holds something else.
  }
}

/** With `prune`, what the last build wrote and this one lacks is removed. */
export async function writeOutput(
  out: string,
  files: Map<string, Content>,
  { prune }: { prune: boolean },
): Promise<void> {
  try {
    const before = await recorded(out);
    const foreign = [...files.keys()].find((file) => existsSync(join(out, file)) && !before.includes(file));
    if (foreign) {
      const fix = 'Move it away, or choose another --out.';
      throw new UserError(`${join(out, foreign)} is in the way, and no build wrote it.`, fix, 2);
    }
    await mkdir(out, { recursive: true });
    // First, so that a build that fails halfway can be run again.
    await record(out, [...before, ...files.keys()]);
    for (const file of prune ? before : []) if (!files.has(file)) await remove(out, file);
    for (const [file, content] of files) {
      await mkdir(dirname(join(out, file)), { recursive: true });
      await writeFile(join(out, file), bytesOf(content));
    }
    if (prune) await record(out, [...files.keys()]);
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(
      `Cannot write to ${out}: ${messageOf(error)}.`,
      'Choose a folder that you may write to with --out.',
    );
  }
}
