import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { Header, Pack, ReadEntry } from 'tar';
import { packageJson, packageRoot } from '../package.js';

/**
 * This copy of proxyctl as an npm tarball, whether it is a checkout or was installed. `npm pack` will
 * not do: npm 10 runs `prepare` even under --ignore-scripts, and only a checkout can build.
 */
export async function packSelf(): Promise<{ name: string; bytes: Buffer }> {
  // npm warns about the `prepare` of a dependency that is a file.
  const { scripts, ...manifest } = packageJson as typeof packageJson & { scripts: unknown; files: string[] };
  const text = Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`);
  const entry = new ReadEntry(
    new Header({ path: 'package.json', type: 'File', mode: 0o644, size: text.length }),
  );

  const pack = new Pack({
    cwd: packageRoot,
    prefix: 'package',
    // Most of the bulk is compressed already.
    gzip: { level: 4 },
    portable: true,
    noMtime: true,
    strict: true,
    // npm drops links, and a package store such as pnpm's makes hard links of files that are alike.
    follow: true,
    linkCache: Object.assign(new Map(), { get: () => undefined }),
  });
  pack.add(entry);
  entry.end(text);
  for (const path of ['README.md', 'LICENSE', ...manifest.files]) {
    if (existsSync(join(packageRoot, path))) pack.add(path);
  }
  const bytes = await buffer(pack.end());

  // npm trusts its lock file and cache for a name that it has seen, so other contents need another name.
  const hash = createHash('sha256').update(bytes).digest('hex').slice(0, 8);
  return { name: `proxyctl-${manifest.version}-${hash}.tgz`, bytes };
}
