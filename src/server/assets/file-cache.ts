import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { hashOf } from './site-files.js';
import { textType, TextFile } from './text-file.js';

/** Text up to this size is kept in memory and compressed. */
const MAX_TEXT_BYTES = 512 * 1024;

export interface CachedFile {
  hash: string;
  text?: TextFile;
}

async function load(file: string, size: number, adaptHtml: (html: string) => string): Promise<CachedFile> {
  // From disk, a .cjs file would go out as application/node, which no browser runs.
  if (textType(file) && (size <= MAX_TEXT_BYTES || file.endsWith('.cjs'))) {
    let bytes = await readFile(file);
    if (textType(file) === 'text/html') bytes = Buffer.from(adaptHtml(bytes.toString('latin1')), 'latin1');
    return { hash: hashOf(bytes), text: new TextFile(file, bytes) };
  }
  const digest = createHash('sha256');
  await pipeline(createReadStream(file), digest);
  return { hash: digest.digest('base64url') };
}

/** The hashes of files on disk, and the small text files themselves. */
export class FileCache {
  readonly #known = new Map<string, { stamp: string; found: Promise<CachedFile> }>();

  /** `adaptHtml` gets and gives a byte string. */
  constructor(private readonly adaptHtml: (html: string) => string) {}

  // npm gives every packed file the same time, so time and size cannot tell two releases apart.
  async read(file: string): Promise<CachedFile> {
    const stats = await stat(file);
    const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    const known = this.#known.get(file);
    if (known?.stamp === stamp) return known.found;
    // Shared while it is under way, or anyone could have a large file hashed once for each request.
    const found = load(file, stats.size, this.adaptHtml);
    this.#known.set(file, { stamp, found });
    found.catch(() => this.#known.delete(file));
    return found;
  }
}
