// Settles which parts a deployment uses: by the flags, else by what a browser saw, else by what its files say.
import { asWebSocket, resolveUrl } from './addresses.js';
import type { EngineSetup, Site, StockEngine } from './site.js';
import type { Visit } from './visit-facts.js';

export type RelayKind = 'wisp' | 'bare';

export interface Overrides {
  wisp?: string;
  bare?: string;
  sw?: string;
}

export interface RelayPlace {
  /** One address, unless it had to be guessed. */
  urls: string[];
  source: 'certain' | 'scripts' | 'usual';
  /** `either`: nothing tells which of the two relays the page uses. */
  use: 'used' | 'unused' | 'either';
}

export interface Layout {
  /** Whether the page drives our ProxyFrame, and not a stock engine. */
  framed: boolean;
  engine?: EngineSetup & { name: StockEngine };
  worker?: string;
  muxWorker?: string;
  transport?: string;
  relays: Partial<Record<RelayKind, RelayPlace>>;
}

function kindInUse(site: Site, visit: Visit | undefined): RelayKind | undefined {
  const set = visit?.transports.at(-1);
  if (set?.wisp || set?.bare) return set.wisp ? 'wisp' : 'bare';
  const module = set?.module ?? site.transports[0];
  if (module) return /bare/.test(new URL(module).pathname) ? 'bare' : 'wisp';
  if (site.wisp.length > 0 === site.bare.length > 0) return undefined;
  return site.wisp.length > 0 ? 'wisp' : 'bare';
}

export function layoutOf(site: Site, visit?: Visit, overrides: Overrides = {}): Layout {
  const engines = Object.entries(site.engines).map(([name, setup]) => ({
    ...setup,
    name: name as StockEngine,
  }));
  const engine =
    engines.find(({ prefix }) => prefix && visit?.landing?.url.startsWith(prefix)) ??
    engines.find(({ prefix }) => prefix) ??
    engines[0];
  // Of several workers, a browser gives an address to the one with the longest scope.
  const covering = visit?.registrations
    .filter(({ scope }) => engine?.prefix?.startsWith(scope))
    .sort((a, b) => a.scope.length - b.scope.length)
    .at(-1);
  const framed = Boolean(site.ours) && !engine && !visit?.sharedWorkers.length;
  const set = visit?.transports.at(-1);
  const inUse = kindInUse(site, visit);

  function placeOf(kind: RelayKind): RelayPlace | undefined {
    const spell = (url: string): string => (kind === 'wisp' ? asWebSocket(url) : url);
    const use = inUse === undefined ? 'either' : inUse === kind ? 'used' : 'unused';
    const certain = overrides[kind] ?? set?.[kind];
    if (certain) return { urls: [certain], source: 'certain', use: 'used' };
    if (site.ours && (framed || use !== 'used' || site[kind].length === 0)) {
      const { manifest, root } = site.ours;
      const url = resolveUrl(manifest.paths[kind], root);
      const chosen = manifest.transport === 'auto' || (manifest.transport === 'bare') === (kind === 'bare');
      return url
        ? { urls: [spell(url)], source: 'certain', use: !framed ? use : chosen ? 'used' : 'unused' }
        : undefined;
    }
    if (site[kind].length > 0) return { urls: [...new Set(site[kind])].slice(0, 4), source: 'scripts', use };
    const usual = [`${kind}/`, `/${kind}/`].map((path) => spell(new URL(path, site.url).href));
    return { urls: [...new Set(usual)], source: 'usual', use };
  }

  return {
    framed,
    engine,
    worker: overrides.sw ?? (covering ?? visit?.registrations.at(-1))?.url ?? site.worker,
    muxWorker: visit?.sharedWorkers.at(-1)?.url ?? site.muxWorker,
    transport: set ? set.module : site.transports[0],
    relays: { wisp: placeOf('wisp'), bare: placeOf('bare') },
  };
}
