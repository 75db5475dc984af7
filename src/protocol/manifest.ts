import type { EngineName, TransportChoice, TransportName } from './names.js';

export const MANIFEST_PATH = 'proxyctl/manifest.json';

/**
 * What `/proxyctl/manifest.json` holds. Every path is a URL reference: resolve it against the site's
 * root, which is the folder above `proxyctl/`.
 */
export interface Manifest {
  name: 'proxyctl';
  version: string;
  /** The versions of the bundled packages, by their npm names. */
  versions: Record<string, string>;
  /** Changes whenever the assets or the settings that the browser uses do. */
  revision: string;
  basePath: string;
  engine: EngineName;
  /** The setting is `auto`: a frame takes `isolated` where it can run, and else `engine`. */
  prefersIsolated?: true;
  transport: TransportChoice;
  engines: EngineName[];
  transports: TransportName[];
  /** A relay that is turned off is null. */
  paths: { wisp: string | null; bare: string | null; client: string; doctor: string };
  /** A URL in which `%s` stands for the search terms. */
  search: string;
  sourceUrl: string;
  probeUrl: string;
  needsPassword: boolean;
  /** Other sites that may frame this one, and open its deep links without a click. */
  allowedOrigins: string[];
  /** The name above the `isolated` engine's site hosts. Without it, they exist only on loopback. */
  sitesHost?: string;
  scramjet: ScramjetManifest;
  ultraviolet: WorkerEngineManifest;
}

export interface WorkerEngineManifest {
  prefix: string;
  /** The name of a built-in codec, or `custom`. */
  codec: string;
  /** The service worker's script. */
  worker: string;
}

export interface ScramjetManifest extends WorkerEngineManifest {
  files: { wasm: string; all: string; sync: string };
  globals: Record<string, string>;
  flags: Record<string, boolean>;
  siteFlags: Record<string, Record<string, boolean>>;
}

/** The engine that a new visitor gets, where service workers run. */
export function startingEngine(
  { engine, engines, prefersIsolated }: Manifest,
  hasSiteHosts = false,
): EngineName {
  return prefersIsolated && hasSiteHosts && engines.includes('isolated') ? 'isolated' : engine;
}
