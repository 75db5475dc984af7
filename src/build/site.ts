import { existsSync, statSync } from 'node:fs';
import { readdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '../config/schema.js';
import { BOOTSTRAP_MARK, PAGE_STYLE } from '../protocol/worker.js';
import { FrontEnd, frontEndDir } from '../server/assets/front-end.js';
import { BUILT_DIR, siteFiles } from '../server/assets/site-files.js';
import { isInside, type Content } from './output.js';
import type { Relays } from './relays.js';

const ENCODINGS = ['.br', '.gz'];

/** What the server would serve of the front end: no dotfile, and nothing behind a link that leads out. */
async function* frontEndFiles(frontEnd: FrontEnd, folder = '', above: string[] = []): AsyncGenerator<string> {
  const real = await realpath(join(frontEnd.dir, folder));
  if (above.includes(real) || !isInside(real, frontEnd.dir)) return;
  for (const name of await readdir(real)) {
    if (name.startsWith('.')) continue;
    if (await frontEnd.find(folder + name)) yield folder + name;
    else if (statSync(join(real, name), { throwIfNoEntry: false })?.isDirectory()) {
      yield* frontEndFiles(frontEnd, `${folder}${name}/`, [...above, real]);
    }
  }
}

/**
 * Most static hosts show 404.html for any missing path. At a proxied address it starts the service worker,
 * as our server's answer does. The site's root is unknown, so it tries what stands before each prefix.
 */
function notFoundPage({ scramjet, ultraviolet }: Config): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="${BOOTSTRAP_MARK}">
<link rel="icon" href="data:,"><title>Not found</title><style>${PAGE_STYLE}</style>
<body><script type="module">
const prefixes = ${JSON.stringify([scramjet.prefix, ultraviolet.prefix])};
const { origin, pathname } = location;
let started = false;
for (let at = 0; at < pathname.length && !started; at++) {
  if (!prefixes.some((prefix) => pathname.startsWith(prefix, at))) continue;
  started = await import(origin + pathname.slice(0, at) + '/proxyctl/bootstrap.js').catch(() => false);
}
if (!started) document.body.innerHTML = '<h1>Not found</h1>';
</script>`;
}

/** Every file of a static site, by its path. All links in it are relative, so it works under any subpath. */
export async function staticSite(config: Config, relays: Relays): Promise<Map<string, Content>> {
  const frontEnd = new FrontEnd(frontEndDir(config.dir));
  const files = new Map<string, Content>();
  for await (const path of frontEndFiles(frontEnd)) files.set(path, { from: join(frontEnd.dir, path) });

  for (const [path, file] of await siteFiles(config, { root: './', ...relays })) {
    if (files.has(path)) continue;
    if ('text' in file) {
      files.set(path, file.text);
      continue;
    }
    for (const suffix of ['', ...ENCODINGS]) {
      const from = join(BUILT_DIR, file.built + suffix);
      if (existsSync(from)) files.set(path + suffix, { from });
    }
  }
  if (!files.has('404.html')) files.set('404.html', notFoundPage(config));
  return files;
}
