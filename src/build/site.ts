import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../config/schema.js';
import { BOOTSTRAP_MARK, PAGE_STYLE } from '../protocol/worker.js';
import { frontEndDir } from '../server/assets/front-end.js';
import { BUILT_DIR } from '../server/assets/site-files.js';
import { Site } from '../server/assets/site.js';
import { isInside, type Content } from './output.js';
import type { Relays } from './relays.js';
import { addRoutes } from './routes.js';

const ENCODINGS = ['.br', '.gz'];

/**
 * Most static hosts show 404.html for any missing path. At a proxied URL it starts the service worker,
 * as our server's response does. The site's root is unknown, so it tries what stands before each prefix.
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

/**
 * Every file of a static site, by its path, but for those that lie in `out`. All links of ours in it are relative,
 * so it works under any subpath.
 */
export async function staticSite(
  config: Config,
  relays: Relays,
  out?: string,
): Promise<Map<string, Content>> {
  const site = await Site.open(config, frontEndDir(config), { root: './', ...relays });
  const files = new Map<string, Content>();
  for (const path of site.paths()) {
    const { resource } = site.file(path)!;
    if ('text' in resource) files.set(path, resource.text);
    else if ('file' in resource) {
      if (!out || !isInside(resource.file, out)) files.set(path, { from: resource.file });
    } else {
      for (const suffix of ['', ...ENCODINGS]) {
        const from = join(BUILT_DIR, resource.built + suffix);
        if (existsSync(from)) files.set(path + suffix, { from });
      }
    }
  }
  addRoutes(files, site, config);
  if (!files.has('404.html')) files.set('404.html', notFoundPage(config));
  return files;
}
