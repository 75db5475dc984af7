// The one way from a request's path to a file on disk.
import { readdirSync, readFileSync, realpathSync, statSync, type Stats } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import type { Config } from '../../config/schema.js';

/** What a project keeps beside its pages that is not for visitors. */
export const PROJECT_FILES =
  /^(node_modules|package(-lock)?\.json|yarn\.lock|pnpm-lock\.yaml|bun\.lockb?|.*\.(pem|key|env))$/i;

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    // Too long, a null byte, a circle of links, or not ours to read.
    return undefined;
  }
}

const realPath = (path: string): string | undefined => statOf(path) && realpathSync.native(path);
const isWithin = (path: string, folder: string): boolean => `${path}${sep}`.startsWith(join(folder, sep));

/** The scripts that the project's package.json has Node run. */
function serverScripts(dir: string): string[] {
  try {
    const { scripts } = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8')) as { scripts: object };
    return (
      Object.values(scripts)
        .join(' ')
        .match(/[\w./-]+\.[cm]?[jt]s\b/g) ?? []
    );
  } catch {
    return [];
  }
}

/** Files that are never served, whichever folder holds them. */
function secretsOf({ dir, cert, key, sessions }: Config): string[] {
  return [CONFIG_FILE, cert, key, sessions.store].flatMap((path) => (path ? resolve(dir, path) : []));
}

/** A folder or one file, which its owner may edit while the server runs. */
export class Folder {
  readonly #secrets: string[];
  readonly #holdsProject: boolean;

  constructor(
    readonly dir: string,
    config: Config,
  ) {
    const root = realPath(dir) ?? dir;
    const project = realPath(config.dir) ?? config.dir;
    this.#holdsProject = isWithin(project, root);
    const scripts = this.#holdsProject ? serverScripts(project).map((path) => resolve(project, path)) : [];
    this.#secrets = [...secretsOf({ ...config, dir: project }), ...scripts]
      .map((path) => realPath(path) ?? path)
      .filter((path) => isWithin(path, root));
  }

  /** The file at a path from the folder, if visitors may have it. */
  find(path: string): string | undefined {
    return this.#allowed(path)?.isFile() ? join(this.dir, path) : undefined;
  }

  /** Every path that `find` finds. */
  *list(path = '', above: string[] = []): Generator<string> {
    const stats = this.#allowed(path);
    if (stats?.isFile()) yield path;
    const real = stats?.isDirectory() && realPath(join(this.dir, path));
    if (!real || above.includes(real)) return;
    for (const name of readdirSync(real)) yield* this.list(path ? `${path}/${name}` : name, [...above, real]);
  }

  #allowed(path: string): Stats | undefined {
    if (this.#isPrivate(path)) return undefined;
    const file = join(this.dir, path);
    const stats = statOf(file);
    if (!stats) return undefined;
    // A link may lead out of the folder, or to a dotfile.
    const [root, real] = [realPath(this.dir), realPath(file)];
    if (!root || !real || !isWithin(real, root) || this.#isPrivate(real.slice(root.length))) return undefined;
    return this.#secrets.some((secret) => isWithin(real, secret)) ? undefined : stats;
  }

  #isPrivate(path: string): boolean {
    return path
      .split(/[/\\]/)
      .some((name) => name.startsWith('.') || (this.#holdsProject && PROJECT_FILES.test(name)));
  }
}
