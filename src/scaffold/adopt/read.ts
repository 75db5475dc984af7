// The old project's folder. Nothing is read from outside it, nor from a dotfile in it.
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { CONFIG_FILE, decode } from '../../config/file.js';
import { PROJECT_FILES, statOf } from '../../server/assets/folder.js';
import type { Content } from '../choices.js';

/** Larger files are copied without being held in memory, and are not searched for URLs. */
const MAX_BYTES = 3 * 1024 * 1024;

export interface PackageJson {
  main?: string;
  version?: string;
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

/** Its paths start at the folder, and have forward slashes. */
export class Source {
  readonly packageJson: PackageJson;
  /** What `files` did not take, as not meant for visitors. */
  readonly leftOut: string[] = [];
  readonly #root: string;
  readonly #target: string;

  /** `target` is the new project, which may lie inside the old one. */
  constructor(dir: string, target: string) {
    this.#root = realpathSync(dir);
    this.#target = target.startsWith(dir + sep) ? this.#root + target.slice(dir.length) : target;
    this.packageJson = this.json('package.json') ?? {};
  }

  #locate(path: string): string | undefined {
    const file = join(this.#root, path);
    if (!statOf(file)) return undefined;
    // A link may lead to a secret elsewhere. pnpm's lead to a dot folder of its own.
    const real = realpathSync(file);
    const inner = real.slice(this.#root.length).replace(`node_modules${sep}.pnpm`, '');
    const isInside = `${real}${sep}`.startsWith(join(this.#root, sep));
    return isInside && !inner.includes(`${sep}.`) && !/(^|\/)\.[^./]/.test(path) ? real : undefined;
  }

  kindOf(path: string): 'file' | 'folder' | undefined {
    const real = this.#locate(path);
    const stats = real === undefined ? undefined : statOf(real);
    return stats?.isFile() ? 'file' : stats?.isDirectory() ? 'folder' : undefined;
  }

  names(folder: string): string[] {
    return this.kindOf(folder) === 'folder' ? readdirSync(join(this.#root, folder)).sort() : [];
  }

  content(path: string): Content | undefined {
    if (this.kindOf(path) !== 'file') return undefined;
    const file = join(this.#root, path);
    return statOf(file)!.size > MAX_BYTES && !/\.html?$/i.test(path) ? { copyOf: file } : readFileSync(file);
  }

  text(path: string): string | undefined {
    const content = this.content(path);
    return Buffer.isBuffer(content) ? decode(content) : undefined;
  }

  json<T extends object>(path: string): T | undefined {
    try {
      return { ...JSON.parse(this.text(path)!) } as T;
    } catch {
      return undefined;
    }
  }

  /** Everything in public/ is served, and these are not for visitors. */
  isPrivate(path: string): boolean {
    const name = posix.basename(path);
    return PROJECT_FILES.test(name) || name === CONFIG_FILE;
  }

  /** The files under a folder, by their paths from it. */
  *files(
    folder: string,
    except: Set<string>,
    prefix = '',
    above: string[] = [],
  ): Generator<[string, Content]> {
    const chain = [...above, this.#locate(folder)!];
    for (const name of this.names(folder)) {
      const path = posix.join(folder, name);
      const real = this.#locate(path);
      if (real === this.#target) continue;
      if (
        !real ||
        !real.startsWith(chain[0] + sep) ||
        chain.includes(real) ||
        this.isPrivate(path) ||
        except.has(path)
      ) {
        this.leftOut.push(prefix + name);
      } else if (this.kindOf(path) === 'folder') {
        yield* this.files(path, except, `${prefix}${name}/`, chain);
      } else if (this.kindOf(path)) {
        yield [prefix + name, this.content(path)!];
      }
    }
  }
}
