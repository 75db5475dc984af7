import { basename, dirname, join, resolve } from 'node:path';
import type { Config } from '../config/schema.js';
import { UserError } from '../errors.js';
import { frontEndDir } from '../server/assets/front-end.js';
import { isInside, writeOutput } from './output.js';
import { chooseRelays, insecureRelays } from './relays.js';
import { serverOnlySettings } from './routes.js';

export interface BuildOptions {
  out?: string;
  wisp?: string;
  bare?: string;
  singleFile?: boolean;
}

export interface Built {
  /** The folder, or the single file. */
  path: string;
  fileCount: number;
  warnings: string[];
}

const SINGLE_FILE = 'proxy.html';

export async function build(config: Config, options: BuildOptions): Promise<Built> {
  const relays = chooseRelays(config, options);
  const out = resolve(options.out ?? join(config.dir, 'dist'));
  const frontEnd = frontEndDir(config);
  // A folder that is itself the front end has no other place for dist/.
  if (
    frontEnd === config.dir
      ? isInside(frontEnd, out)
      : isInside(out, resolve(config.dir, config.publicDir ?? 'public'))
  ) {
    throw new UserError(`${out} is part of the front end itself.`, 'Choose another --out, such as dist.', 2);
  }

  if (options.singleFile) {
    const path = /\.html?$/i.test(out) ? out : join(out, SINGLE_FILE);
    const html = await (await import('./single-file.js')).buildSingleFile(config, relays);
    await writeOutput(dirname(path), new Map([[basename(path), html]]), { prune: false });
    return { path, fileCount: 1, warnings: [] };
  }

  const files = await (await import('./site.js')).staticSite(config, relays, out);
  await writeOutput(out, files, { prune: true });
  const warnings = insecureRelays(relays).map(
    (url) => `An HTTPS page cannot reach ${url}: give the relay TLS.`,
  );
  warnings.push(...serverOnlySettings(config));
  if (config.engine === 'session')
    warnings.push('The session engine needs a server, so this site starts with scramjet.');
  if (config.engine === 'isolated' || config.sitesHost)
    warnings.push('The isolated engine needs a server for its site hosts, so this site goes without it.');
  return { path: out, fileCount: files.size, warnings };
}
