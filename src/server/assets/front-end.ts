import { createHash } from 'node:crypto';
import { createReadStream, statSync, type Stats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { packageRoot } from '../../package.js';

/** The project's `public/`, or the built-in one. */
export function frontEndDir(projectDir: string): string {
  const own = join(projectDir, 'public');
  return statSync(own, { throwIfNoEntry: false })?.isDirectory() ? own : join(packageRoot, 'public');
}

export type Found = { kind: 'file'; hash: string } | { kind: 'folder' };

/** Looks files up in a folder that its owner may edit while the server runs. */
export class FrontEnd {
  readonly #hashes = new Map<string, { stamp: string; hash: string }>();

  constructor(readonly dir: string) {}

  async find(path: string): Promise<Found | undefined> {
    if (path.split(/[/\\]/).some((part) => part.startsWith('.'))) return undefined;
    try {
      const [root, file] = await Promise.all([realpath(this.dir), realpath(join(this.dir, path))]);
      // A link may lead out of the folder, or to a dotfile.
      if (!file.startsWith(root + sep) || file.slice(root.length).includes(`${sep}.`)) return undefined;
      const stats = await stat(file);
      if (stats.isDirectory()) return { kind: 'folder' };
      return stats.isFile() ? { kind: 'file', hash: await this.#hash(file, stats) } : undefined;
    } catch {
      return undefined;
    }
  }

  // npm gives every packed file the same time, so time and size cannot tell two releases apart.
  async #hash(file: string, stats: Stats): Promise<string> {
    const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    const known = this.#hashes.get(file);
    if (known?.stamp === stamp) return known.hash;
    const digest = createHash('sha256');
    await pipeline(createReadStream(file), digest);
    const hash = digest.digest('hex').slice(0, 20);
    this.#hashes.set(file, { stamp, hash });
    return hash;
  }
}
