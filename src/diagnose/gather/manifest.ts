// Tells a proxyctl server or build from any other site.
import { MANIFEST_PATH, type Manifest } from '../../protocol/manifest.js';
import type { HttpClient } from '../../client/http-client.js';

export interface Ours {
  manifest: Manifest;
  /** The folder that the manifest's paths start from. */
  root: string;
}

function parseManifest(bytes: Buffer): Manifest | undefined {
  try {
    const manifest = JSON.parse(bytes.toString()) as Manifest;
    const texts = [
      manifest.version,
      manifest.engine,
      manifest.transport,
      manifest.paths.client,
      manifest.ultraviolet.prefix,
    ];
    const lists = [
      manifest.engines,
      manifest.transports,
      Object.values(manifest.scramjet.files),
      Object.values(manifest.versions),
      texts,
    ];
    const sound = lists.every((list) => list.every((item) => typeof item === 'string'));
    return manifest.name === 'proxyctl' && sound ? manifest : undefined;
  } catch {
    return undefined;
  }
}

/** Looks beside the page and above it, since the page may lie deeper than the site's root. */
export async function findManifest(http: HttpClient, page: string): Promise<Ours | undefined> {
  for (const root of new Set(['.', '..', '/'].map((path) => new URL(path, page).href))) {
    const got = await http.get(new URL(MANIFEST_PATH, root));
    const manifest = got.ok ? parseManifest(got.bytes) : undefined;
    if (manifest) return { manifest, root };
  }
  return undefined;
}
