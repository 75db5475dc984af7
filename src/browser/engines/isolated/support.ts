// Whether the engine can run here. It is asked before the engine is loaded, so it imports none of it.
import { isLoopbackName, OWN_PATH, runtimeOrigin, sitesHostFor } from '../../../protocol/sites.js';
import { noServiceWorker } from '../support.js';
import type { Site } from '../types.js';

const PING_MS = 900;

/** Framed by another loopback name, site hosts are third parties. */
export const isThirdParty = (sitesHost: string): boolean =>
  isLoopbackName(location.hostname) && !`.${location.hostname}`.endsWith(`.${sitesHost}`);

export const canMove = (root: URL): boolean => top === window && location.origin === root.origin;

/** Gives the reason, in words that follow "because". */
export async function whyNotIsolated(
  { root, manifest }: Site,
  mayMove: boolean,
): Promise<string | undefined> {
  const sitesHost = sitesHostFor(root.hostname, manifest.sitesHost);
  if (!sitesHost || !manifest.engines.includes('isolated')) return 'this proxy has no host names for them';
  if (noServiceWorker() || !('navigation' in window)) return 'this browser lacks what that needs here';
  if (crossOriginIsolated) return 'this page is cross-origin isolated';
  if (isThirdParty(sitesHost) && !(mayMove && canMove(root))) return `this page is not at ${sitesHost}`;
  try {
    const url = `${runtimeOrigin(sitesHost, root)}${OWN_PATH}ping`;
    const { name } = await (await fetch(url, { signal: AbortSignal.timeout(PING_MS) })).json();
    if (name === 'proxyctl') return undefined;
  } catch {
    // As when something else answers.
  }
  return `the hosts under ${sitesHost} do not answer`;
}
