// What the visitor's own browser and network allow, before any engine is tried.
import { homeOf, sitesHostFor } from '../../protocol/sites.js';
import type { Site } from '../engines/types.js';
import { defaultNetworkSettings } from '../site.js';
import { describe } from './spy.js';

export interface Surroundings {
  secure: boolean;
  /** Each is why the browser lacks the thing, or undefined if it has it. */
  noWorkers?: string;
  noWasm?: string;
  noStorage?: string;
  /** Whether the gate has let this browser in, where it can be asked. */
  locked: boolean;
  /** Where the isolated engine can be tried, if anywhere. On loopback that is under one name alone. */
  isolatedAt?: 'here' | URL;
}

const STORAGE_MS = 10_000;

function tryStorage(): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open('proxyctl.self-test');
    request.onerror = () => reject(request.error);
    request.onsuccess = () => {
      request.result.close();
      indexedDB.deleteDatabase('proxyctl.self-test');
      resolve();
    };
    setTimeout(() => reject(new Error('IndexedDB does not answer.')), STORAGE_MS);
  });
}

const lackOf = (trying: () => Promise<unknown>): Promise<string | undefined> =>
  (async () => trying())().then(() => undefined, describe);

export async function lookAround(site: Site): Promise<Surroundings> {
  const { wisp, bare } = defaultNetworkSettings(site);
  const relay = new URL((wisp ?? bare ?? site.root.href).replace(/^ws/, 'http'));
  const [noWorkers, noWasm, noStorage, gate] = await Promise.all([
    lackOf(() => navigator.serviceWorker.getRegistrations()),
    lackOf(() => WebAssembly.compile(Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0))),
    lackOf(tryStorage),
    fetch(relay, { cache: 'no-store', signal: AbortSignal.timeout(STORAGE_MS) }).catch(() => undefined),
  ]);
  const home = homeOf(location.href, site.manifest.sitesHost);
  const hasSiteHosts = sitesHostFor(location.hostname, site.manifest.sitesHost) !== undefined;
  return {
    isolatedAt: home.origin !== location.origin ? home : hasSiteHosts ? 'here' : undefined,
    secure: isSecureContext,
    noWorkers,
    noWasm,
    noStorage,
    locked: gate?.status === 401,
  };
}
