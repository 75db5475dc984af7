// The one way in which the browser code reaches the site that it was served from.
import { MANIFEST_PATH, type Manifest } from '../protocol/manifest.js';
import type { Site } from './engines/types.js';
import { ProxyError } from './errors.js';
import type { NetworkSettings } from './transports/types.js';

/** A single-file build carries the manifest, and its assets in base64. */
interface Embedded {
  manifest: Manifest;
  assets: Record<string, string>;
}

const embedded = (): Embedded | undefined =>
  (globalThis as { __proxyctlEmbedded?: Embedded }).__proxyctlEmbedded;

/** Above `proxyctl/`; or, where a bundler has moved this code, the root of the page's origin. */
function findRoot(): URL {
  const served = /^(.*\/)proxyctl\/(chunks\/)?[^/]*$/.exec(import.meta.url ?? '')?.[1];
  return new URL(served ?? (embedded() ? './' : '/'), location.href);
}

export async function loadSite(root: URL = findRoot()): Promise<Site> {
  const carried = embedded()?.manifest;
  if (carried) return { root, manifest: carried };
  const url = new URL(MANIFEST_PATH, root);
  try {
    const response = await fetch(url, { cache: 'no-cache' });
    if (!response.ok) throw new Error(`status ${response.status}`);
    return { root, manifest: (await response.json()) as Manifest };
  } catch (error) {
    throw new ProxyError({
      layer: 'server',
      code: 'no-manifest',
      message: `${url} did not load (${(error as Error).message}).`,
      fix: 'Check that the server is running, and that nothing in front of it answers in its place.',
    });
  }
}

export function wasmUrl(root: URL, path: string): string {
  const carried = embedded()?.assets[path];
  return carried ? `data:application/wasm;base64,${carried}` : new URL(path, root).href;
}

/** The server's own choice of transport, and its relays as absolute URLs. */
export function defaultNetworkSettings({ root, manifest }: Site): NetworkSettings {
  const { wisp, bare } = manifest.paths;
  return {
    transport: manifest.transport,
    wisp: wisp && new URL(wisp, root).href.replace(/^http/, 'ws'),
    bare: bare && new URL(bare, root).href,
  };
}
