// Hands what a browser saw to the crawler, which fetches the files that it did not know of.
import { resolveUrl } from './addresses.js';
import { textsOf } from './sightings.js';
import type { Crawler } from './site.js';
import type { Watch } from './watch.js';

const ULTRAVIOLET_KEYS = ['prefix', 'bare', 'bundle', 'config', 'handler', 'client', 'sw'];

/** The address of a session's page or file: its root, and the session's id. */
export const IN_SESSION = /^(.*\/)([0-9a-f]{32})[!/*]/;

/** Every URL under which proxied pages may stand. */
export function prefixesOf({ configs }: Watch, { site }: Crawler): string[] {
  const { ours } = site;
  const stored = Object.values(configs).map(({ prefix }) => resolveUrl(prefix, site.url));
  const own =
    ours &&
    [ours.manifest.scramjet, ours.manifest.ultraviolet].map(({ prefix }) => resolveUrl(prefix, ours.root));
  const named = Object.values(site.engines).map(({ prefix }) => prefix);
  return [...stored, ...(own ?? []), ...named].filter((prefix) => prefix !== undefined);
}

export async function learnSetup({ visit, configs }: Watch, crawler: Crawler): Promise<void> {
  const { site } = crawler;
  // Our own worker is known from the manifest, and its config is not the page's.
  const workers = visit.registrations.filter(({ url }) => !site.ours || !url.includes('proxyctl-sw'));
  site.worker = workers.at(-1)?.url ?? site.worker;
  await Promise.all([
    ...workers.map(({ url }) => crawler.follow(url, site.url, 'worker', 'worker')),
    ...visit.sharedWorkers.map(({ url }) => crawler.follow(url, site.url, 'worker', 'mux.worker')),
    ...visit.transports.map(({ module }) => crawler.follow(module, site.url, 'module', 'transport')),
  ]);
  if (site.ours && workers.length === 0 && visit.sharedWorkers.length === 0) return;
  const { scramjet, ultraviolet } = configs;
  if (scramjet) {
    const values = { ...textsOf(scramjet, ['prefix']), ...textsOf(scramjet.files, ['all', 'wasm', 'sync']) };
    await crawler.configure('scramjet', values, "Scramjet's config");
  }
  if (ultraviolet)
    await crawler.configure('ultraviolet', textsOf(ultraviolet, ULTRAVIOLET_KEYS), '__uv$config');
}

/** The other scripts and wasm that the browser asked the server for. */
export async function learnFiles(watch: Watch, crawler: Crawler): Promise<void> {
  const { origin } = new URL(crawler.site.url);
  const prefixes = prefixesOf(watch, crawler);
  const isProxied = (url: string): boolean =>
    IN_SESSION.test(url) || prefixes.some((prefix) => url.startsWith(prefix));
  const own = watch.files.filter((url) => new URL(url).origin === origin && !isProxied(url));
  await Promise.all(own.map((url) => crawler.note(url)));
}
