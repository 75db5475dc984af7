import type { Manifest } from '../protocol/manifest.js';

/**
 * Whether another site led the browser here, so that the URL in the link should wait for a click.
 * A site can hide its referrer, but not `Sec-Fetch-Site`, which our server echoes as a timing entry.
 */
export async function openedByStranger({
  allowedOrigins,
}: Pick<Manifest, 'allowedOrigins'>): Promise<boolean> {
  const referrer = document.referrer ? new URL(document.referrer).origin : undefined;
  if (referrer)
    return (
      referrer !== location.origin && !allowedOrigins.some((origin) => origin === '*' || origin === referrer)
    );
  const [entry] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const site = entry?.serverTiming?.find(({ name }) => name === 'fetch-site')?.description;
  if (site) return site !== 'none' && site !== 'same-origin';
  return window.opener !== null || window.top !== window;
}
