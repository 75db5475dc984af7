import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../errors.js';
import type { Script } from '../../../web/rewrite/script.js';
import { oncePerMinute } from '../../limits/rate.js';
import type { Logger } from '../../log.js';
import { listFolder, unless } from '../store/files.js';

const VERSION = 2;
/** Trimming leaves this share free, and comes again when as much has been written. */
const HEADROOM = 0.1;

/** Rewritten scripts as files, which workers share. A cache that fails only costs time. */
export class DiskCache {
  readonly #isNews = oncePerMinute();
  #written = Infinity;

  constructor(
    private readonly dir: string,
    private readonly maxBytes: number,
    private readonly log: Logger,
  ) {}

  async get(key: string): Promise<Script | undefined> {
    try {
      const { version, script } = JSON.parse(await readFile(join(this.dir, key), 'utf8'));
      await utimes(join(this.dir, key), new Date(), new Date());
      return version === VERSION && Array.isArray(script.parts) ? script : undefined;
    } catch {
      return undefined;
    }
  }

  async set(key: string, script: Script): Promise<void> {
    const data = Buffer.from(JSON.stringify({ version: VERSION, script }));
    if (data.length > this.maxBytes * (1 - HEADROOM)) return;
    const scratch = join(this.dir, `${randomUUID()}.tmp`);
    try {
      await mkdir(this.dir, { recursive: true, mode: 0o700 });
      await writeFile(scratch, data, { mode: 0o600 });
      await rename(scratch, join(this.dir, key));
      if ((this.#written += data.length) > this.maxBytes * HEADROOM) await this.#trim();
    } catch (error) {
      await rm(scratch, { force: true }).catch(() => {});
      if (this.#isNews('write'))
        this.log.warn('The script cache cannot be written', { cause: messageOf(error) });
    }
  }

  /** Deletes what was used longest ago. */
  async #trim(): Promise<void> {
    this.#written = 0;
    const files = [];
    for (const name of await listFolder(this.dir)) {
      const stats = await unless(stat(join(this.dir, name)), 'ENOENT');
      if (stats) files.push({ name, size: stats.size, used: stats.mtimeMs });
    }
    let kept = 0;
    for (const { name, size } of files.sort((a, b) => b.used - a.used)) {
      if ((kept += size) > this.maxBytes * (1 - HEADROOM)) await rm(join(this.dir, name), { force: true });
    }
  }
}
