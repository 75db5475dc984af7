// Hands what a browser saw to the crawler, which fetches the files that it did not know of.
import { resolveUrl } from '../../client/urls.js';
import { IN_SESSION } from '../../driver/engines.js';
import type { Visit } from '../../driver/visit.js';
import type { Crawler, Site } from './site.js';

/** The URLs under which a site's files say that proxied pages stand. */
export function prefixesOf({ ours, engines }: Site): string[] {
  const own =
    ours &&
    [ours.manifest.scramjet, ours.manifest.ultraviolet].map(({ prefix }) => resolveUrl(prefix, ours.root));
  return [...(own ?? []), ...Object.values(engines).map(({ prefix }) => prefix)].filter(
    (prefix) => prefix !== undefined,
  );
}

/** The workers, transports and configs that the page set up. */
export async function learnSetup(visit: Visit, crawler: Crawler): Promise<void> {
  const { site } = crawler;
  // Our own worker is known from the manifest, and its config is not the page's.
  const workers = visit.registrations.filter(({ url }) => !site.ours || !url.includes('proxyctl-sw'));
  await Promise.all([
    ...workers.map(({ url }) => crawler.follow(url, site.url, 'worker', 'worker')),
    ...visit.sharedWorkers.map(({ url }) => crawler.follow(url, site.url, 'worker', 'mux.worker')),
    ...visit.transports.map(({ module }) => crawler.follow(module, site.url, 'module', 'transport')),
  ]);
  if (site.ours && workers.length === 0 && visit.sharedWorkers.length === 0) return;
  await Promise.all(
    visit.configs.map(({ engine, values, global }) =>
      crawler.followConfig(engine, values, global ?? "Scramjet's config"),
    ),
  );
}

/** The other scripts and wasm that the browser asked the server for. */
export async function learnFiles({ files, configs, landing }: Visit, crawler: Crawler): Promise<void> {
  const { origin } = new URL(crawler.site.url);
  const prefixes = [...configs.map(({ prefix }) => prefix), ...prefixesOf(crawler.site)];
  const isProxied = (url: string): boolean =>
    IN_SESSION.test(url) || url === landing?.url || prefixes.some((prefix) => url.startsWith(prefix));
  const code = files.filter(({ kind }) => kind !== 'document' && kind !== 'other');
  const own = code.filter(({ url }) => new URL(url).origin === origin && !isProxied(url));
  // The crawler takes only so many, and these matter most.
  const failedFirst = own.toSorted((a, b) => Number(a.status === 200) - Number(b.status === 200));
  await Promise.all(failedFirst.map(({ url }) => crawler.note(url)));
}
