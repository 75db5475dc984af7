import { createHash } from 'node:crypto';
import { createReadStream, statSync, type Stats } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { packageRoot } from '../../package.js';
import { hashOf } from './site-files.js';
import { textType, TextFile } from './text-file.js';

/** Text up to this size is kept in memory and compressed. */
const MAX_TEXT_BYTES = 512 * 1024;

/** The project's `public/`, or the built-in one. */
export function frontEndDir(projectDir: string): string {
  const own = join(projectDir, 'public');
  return statSync(own, { throwIfNoEntry: false })?.isDirectory() ? own : join(packageRoot, 'public');
}

export interface OwnFile {
  hash: string;
  text?: TextFile;
}

/** Looks files up in a folder that its owner may edit while the server runs. */
export class FrontEnd {
  readonly #known = new Map<string, OwnFile & { stamp: string }>();

  constructor(readonly dir: string) {}

  async find(path: string): Promise<OwnFile | undefined> {
    if (path.split(/[/\\]/).some((part) => part.startsWith('.'))) return undefined;
    try {
      const [root, file] = await Promise.all([realpath(this.dir), realpath(join(this.dir, path))]);
      // A link may lead out of the folder, or to a dotfile.
      if (!file.startsWith(root + sep) || file.slice(root.length).includes(`${sep}.`)) return undefined;
      const stats = await stat(file);
      return stats.isFile() ? await this.#read(file, stats) : undefined;
    } catch {
      return undefined;
    }
  }

  // npm gives every packed file the same time, so time and size cannot tell two releases apart.
  async #read(file: string, stats: Stats): Promise<OwnFile> {
    const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    const known = this.#known.get(file);
    if (known?.stamp === stamp) return known;
    let found: OwnFile;
    if (textType(file) && stats.size <= MAX_TEXT_BYTES) {
      const bytes = await readFile(file);
      found = { hash: hashOf(bytes), text: new TextFile(file, bytes) };
    } else {
      const digest = createHash('sha256');
      await pipeline(createReadStream(file), digest);
      found = { hash: digest.digest('base64url') };
    }
    this.#known.set(file, { ...found, stamp });
    return found;
  }
}
