import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Content, Files } from './choices.js';

const exists = (path: string): boolean => fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;
const remove = (path: string): void => fs.rmSync(path, { recursive: true, force: true, maxRetries: 3 });
const isCopy = (content: Content): content is { copyOf: string } =>
  typeof content === 'object' && 'copyOf' in content;

/** Changes a folder in such a way that every change can be taken back. */
export class Writer {
  /** The files that were replaced. Their originals are in `backupDir`, under the same paths. */
  readonly replaced: string[] = [];
  /** Relative to the folder. */
  readonly backupDir: string = join(
    '.proxyctl',
    `replaced-${new Date().toISOString().replace(/[:.]/g, '-')}`,
  );
  readonly #written = new Set<string>();
  readonly #undo: (() => void)[] = [];

  constructor(readonly dir: string) {}

  /** The paths at which something else stands already. */
  conflicts(files: Files): string[] {
    return [...files]
      .filter(([path, content]) => exists(join(this.dir, path)) && !this.#holds(path, content))
      .map(([path]) => path);
  }

  write(files: Files): void {
    for (const [path, content] of files) {
      const file = join(this.dir, path);
      this.#makeFolder(dirname(file));
      if (this.#holds(path, content)) continue;
      if (this.#written.has(path)) remove(file);
      else if (exists(file)) this.#setAside(path);
      this.#written.add(path);
      this.#undo.push(() => remove(file));
      if (isCopy(content)) fs.copyFileSync(content.copyOf, file, fs.constants.COPYFILE_EXCL);
      else fs.writeFileSync(file, content, { flag: 'wx' });
    }
  }

  /** Announces that another program may create or change this path. */
  expect(path: string): void {
    const file = join(this.dir, path);
    if (!exists(file)) {
      this.#undo.push(() => remove(file));
    } else if (fs.lstatSync(file).isFile()) {
      const before = fs.readFileSync(file);
      this.#undo.push(() => fs.writeFileSync(file, before));
    }
  }

  rollBack(): void {
    for (const step of this.#undo.splice(0).reverse()) step();
  }

  #holds(path: string, content: Content): boolean {
    try {
      return fs
        .readFileSync(join(this.dir, path))
        .equals(isCopy(content) ? fs.readFileSync(content.copyOf) : Buffer.from(content));
    } catch {
      return false;
    }
  }

  #makeFolder(path: string): void {
    const first = fs.mkdirSync(path, { recursive: true });
    if (first) this.#undo.push(() => remove(first));
  }

  #setAside(path: string): void {
    const [file, backup] = [join(this.dir, path), join(this.dir, this.backupDir, path)];
    this.#makeFolder(dirname(backup));
    fs.renameSync(file, backup);
    this.#undo.push(() => fs.renameSync(backup, file));
    this.replaced.push(path);
  }
}
