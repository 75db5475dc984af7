// Every file of the site but the front end. The server answers from this list, and `proxyctl build` writes it out.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '../../config/schema.js';
import { packageRoot } from '../../package.js';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import { createManifest, type Hosting } from './manifest.js';

export const BUILT_DIR: string = join(packageRoot, 'dist/web');

/** A file in `BUILT_DIR`, with `.br` and `.gz` beside it, or one that is made from the settings. */
export type SiteFile = { hash: string } & ({ built: string } | { text: string });

export function hashOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 20);
}

/** The files by their path from the site's root, with no first slash. */
export async function siteFiles(config: Config, hosting?: Hosting): Promise<Map<string, SiteFile>> {
  const index = await readFile(join(packageRoot, 'dist/web-index.json'), 'utf8');
  const files = new Map<string, SiteFile>();
  for (const [built, hash] of Object.entries<string>(JSON.parse(index))) files.set(built, { built, hash });
  const text = JSON.stringify(createManifest(config, hashOf(index), hosting), null, 2);
  files.set(MANIFEST_PATH, { text, hash: hashOf(text) });
  return files;
}
