// live/<name>/<part>.<revision>.json   a session; the highest revision of each part counts
// clients/<client>/<name>              an empty file for each session that a client made
// damaged/  tmp/
//
// A revision is published with link(), which fails if another process got there first. So there is no lock
// that a killed process could leave behind.
import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { link, mkdir, open, readdir, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../errors.js';
import type { Part, Quota, Store, Stored } from './types.js';

const PRIVATE_FOLDER = { recursive: true, mode: 0o700 };
const ABANDONED_MS = 600_000;

/** Turns the given system errors into undefined. */
export async function unless<T>(work: Promise<T>, ...codes: string[]): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export async function listFolder(path: string): Promise<string[]> {
  return (await unless(readdir(path), 'ENOENT')) ?? [];
}

async function flushFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and has no need to.
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

async function writeFlushed(path: string, text: string): Promise<void> {
  const handle = await open(path, 'wx', 0o600);
  try {
    await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

function revisionsIn(files: string[], part: Part): number[] {
  return files.flatMap((file) => {
    const match = /^(\w+)\.(\d+)\.json$/.exec(file);
    return match?.[1] === part ? [Number(match[2])] : [];
  });
}

export class FileStore implements Store {
  constructor(readonly dir: string) {}

  async create(name: string, client: string, text: string, quota: Quota): Promise<keyof Quota | undefined> {
    const live = join(this.dir, 'live');
    const made = join(this.dir, 'clients', client);
    if (quota.total && (await listFolder(live)).length >= quota.total) return 'total';
    if (quota.perClient && (await listFolder(made)).length >= quota.perClient) {
      if ((await this.#pruneClient(made)) >= quota.perClient) return 'perClient';
    }
    await this.#withScratch(async (scratch) => {
      await mkdir(scratch, PRIVATE_FOLDER);
      await writeFlushed(join(scratch, 'session.1.json'), text);
      await flushFolder(scratch);
      if (await mkdir(live, PRIVATE_FOLDER)) await flushFolder(this.dir);
      await rename(scratch, join(live, name));
      await flushFolder(live);
    });
    await mkdir(made, PRIVATE_FOLDER);
    await unless(writeFile(join(made, name), '', { mode: 0o600 }), 'ENOENT');
    return undefined;
  }

  async read(name: string, part: Part, known?: number): Promise<Stored | undefined> {
    if (known && this.#isLatest(name, part, known)) return { revision: known };
    for (let missed = 0; ;) {
      const revisions = await this.#revisions(name, part);
      if (!revisions) return undefined;
      const revision = Math.max(0, ...revisions);
      if (revision === 0 || revision === known) return { revision };
      // A newer revision may have replaced it since the listing.
      const reading = readFile(this.#file(name, part, revision), 'utf8');
      const text = await (revision === missed ? reading : unless(reading, 'ENOENT'));
      if (text === undefined) missed = revision;
      // A writer that lost its race holds a freed number for a moment, with text that never counted.
      else if (!(await this.#revisions(name, part))?.some((one) => one > revision)) return { revision, text };
    }
  }

  write(name: string, part: Part, revision: number, text: string): Promise<boolean> {
    const next = revision + 1;
    return this.#withScratch(async (scratch) => {
      await writeFlushed(scratch, text);
      const linked = link(scratch, this.#file(name, part, next)).then(() => true);
      if (!(await unless(linked, 'EEXIST', 'ENOENT'))) return false;
      await unless(flushFolder(this.#folder(name)), 'ENOENT');
      const revisions = (await this.#revisions(name, part)) ?? [];
      const latest = Math.max(...revisions);
      for (const old of revisions) if (old < latest) await rm(this.#file(name, part, old), { force: true });
      // The number may have been free only because later revisions had already replaced it.
      return latest === next;
    });
  }

  async remove(name: string): Promise<boolean> {
    if (!(await unless(stat(this.#folder(name)), 'ENOENT'))) return false;
    return this.#withScratch(async (scratch) => {
      const moved = rename(this.#folder(name), scratch).then(() => true);
      if (!(await unless(moved, 'ENOENT'))) return false;
      await flushFolder(join(this.dir, 'live'));
      return true;
    });
  }

  async setAside(name: string, part: Part): Promise<string> {
    const place = join(this.dir, 'damaged', `${name}.${part}.${Date.now()}`);
    await mkdir(join(this.dir, 'damaged'), PRIVATE_FOLDER);
    const revision = Math.max(0, ...((await this.#revisions(name, part)) ?? []));
    const from = part === 'session' ? this.#folder(name) : this.#file(name, part, revision);
    await unless(rename(from, place), 'ENOENT');
    return place;
  }

  async *names(): AsyncIterable<string> {
    yield* (await listFolder(join(this.dir, 'live'))).filter((name) => /^[0-9a-f]+$/.test(name));
  }

  async tidy(): Promise<void> {
    for (const client of await listFolder(join(this.dir, 'clients'))) {
      const made = join(this.dir, 'clients', client);
      if ((await this.#pruneClient(made)) === 0) await unless(rmdir(made), 'ENOENT', 'ENOTEMPTY');
    }
    for (const entry of await listFolder(join(this.dir, 'tmp'))) {
      const path = join(this.dir, 'tmp', entry);
      const stats = await unless(stat(path), 'ENOENT');
      if (stats && Date.now() - stats.ctimeMs > ABANDONED_MS)
        await rm(path, { recursive: true, force: true });
    }
  }

  #folder(name: string): string {
    return join(this.dir, 'live', name);
  }

  #file(name: string, part: Part, revision: number): string {
    return join(this.#folder(name), `${part}.${revision}.json`);
  }

  async #revisions(name: string, part: Part): Promise<number[] | undefined> {
    const files = await unless(readdir(this.#folder(name)), 'ENOENT');
    return files && revisionsIn(files, part);
  }

  /** Every request asks this, of a folder in the kernel's cache. A trip to the thread pool would cost far more. */
  #isLatest(name: string, part: Part, revision: number): boolean {
    try {
      return Math.max(...revisionsIn(readdirSync(this.#folder(name)), part)) === revision;
    } catch {
      return false;
    }
  }

  /** Forgets a client's sessions that are gone, and counts the rest. */
  async #pruneClient(made: string): Promise<number> {
    let count = 0;
    for (const name of await listFolder(made)) {
      if (await unless(stat(this.#folder(name)), 'ENOENT')) count++;
      else await rm(join(made, name), { force: true });
    }
    return count;
  }

  async #withScratch<T>(work: (path: string) => Promise<T>): Promise<T> {
    await mkdir(join(this.dir, 'tmp'), PRIVATE_FOLDER);
    const path = join(this.dir, 'tmp', randomUUID());
    try {
      return await work(path);
    } finally {
      await rm(path, { recursive: true, force: true });
    }
  }
}
