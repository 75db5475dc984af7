// Settles which parts a deployment uses: by the flags, else by what a browser saw, else by what its files say.
import { asWebSocket, resolveUrl } from '../../client/urls.js';
import { enginesIn, longest, registrationFor, type FoundEngine } from '../../driver/engines.js';
import { relayDials, type Dial, type Visit } from '../../driver/visit.js';
import type { Site, StockEngine } from './site.js';

export type RelayKind = 'wisp' | 'bare';

export interface Overrides {
  wisp?: string;
  bare?: string;
  sw?: string;
}

export interface RelayPlace {
  /** One URL, unless it had to be guessed. */
  urls: string[];
  source: 'certain' | 'scripts' | 'usual';
  /** `either`: nothing tells which of the two relays the page uses. */
  use: 'used' | 'unused' | 'either';
  /** The version of Bare in which the browser spoke to it. */
  version?: number;
}

export interface Engine extends FoundEngine {
  /** The prefix as the config has it. */
  written?: string;
}

export interface Layout {
  /** Whether the page drives our ProxyFrame, and not a stock engine. */
  framed: boolean;
  /** The one that a visitor gets, which is the first of `engines`. */
  engine?: Engine;
  engines: Engine[];
  worker?: string;
  muxWorker?: string;
  transport?: string;
  relays: Partial<Record<RelayKind, RelayPlace>>;
}

const kindOf = ({ kind }: Dial): RelayKind => (kind === 'bare' ? 'bare' : 'wisp');

function kindInUse(
  site: Site,
  visit: Visit | undefined,
  engine: Engine | undefined,
): RelayKind | 'none' | undefined {
  const [dial] = visit ? relayDials(visit) : [];
  const set = visit?.transports.at(-1);
  if (dial?.destinations.length) return kindOf(dial);
  // The server itself is the proxy.
  if (engine?.name === 'rammerhead' || visit?.results) return 'none';
  if (set?.wisp || set?.bare) return set.wisp ? 'wisp' : 'bare';
  if (dial) return kindOf(dial);
  const module = set?.module ?? site.transports[0];
  if (module) return /bare/.test(new URL(module).pathname) ? 'bare' : 'wisp';
  if (site.wisp.length > 0 === site.bare.length > 0) return undefined;
  return site.wisp.length > 0 ? 'wisp' : 'bare';
}

/** Those that were seen to run, and then those that only the files name. */
function enginesOf(site: Site, visit: Visit | undefined): Engine[] {
  const workerOf = (prefix?: string): string | undefined =>
    registrationFor(visit?.registrations ?? [], prefix)?.url;
  const named = Object.entries(site.engines).map(([name, { prefix, written }]): Engine => ({
    name: name as StockEngine,
    prefix,
    written,
    worker: workerOf(prefix),
    chosen: false,
  }));
  const seen = (visit ? enginesIn(visit) : []).map((engine): Engine => {
    if (engine.config) return { ...engine, written: engine.config.values.prefix };
    const alike = named.filter(({ name }) => engine.name === 'unknown' || name === engine.name);
    return { ...(longest(alike, visit!.landing?.url, ({ prefix }) => prefix) ?? engine), chosen: true };
  });
  const others = [...named, ...site.libraries.map((name): Engine => ({ name, chosen: false }))];
  const engines = [...seen];
  for (const other of others) if (!engines.some(({ name }) => name === other.name)) engines.push(other);
  // Where the page opened nothing, a worker that failed is the likely reason.
  const failed = visit?.registrations.filter(({ state }) => state === 'failed').map(({ url }) => url) ?? [];
  const rank = ({ chosen, worker, config, prefix }: Engine): number =>
    Number(chosen) * 16 +
    Number(failed.includes(worker ?? '')) * 8 +
    Number(Boolean(worker)) * 4 +
    Number(Boolean(config)) * 2 +
    Number(Boolean(prefix));
  return engines.sort((a, b) => rank(b) - rank(a));
}

export function layoutOf(site: Site, visit?: Visit, overrides: Overrides = {}): Layout {
  const found = enginesOf(site, visit);
  const hasOwnParts =
    Object.keys(site.engines).length > 0 ||
    Boolean(visit?.sharedWorkers.length) ||
    found.some(({ name, worker }) => name === 'sandstone' || (worker && !worker.includes('proxyctl-sw')));
  const framed = Boolean(site.ours) && !hasOwnParts;
  const engines = framed ? [] : found;
  const [engine] = engines;
  const set = visit?.transports.at(-1);
  const inUse = kindInUse(site, visit, engine);

  function placeOf(kind: RelayKind): RelayPlace | undefined {
    const spell = (url: string): string => (kind === 'wisp' ? asWebSocket(url) : url);
    const use = inUse === undefined ? 'either' : inUse === kind ? 'used' : 'unused';
    if (overrides[kind]) return { urls: [overrides[kind]], source: 'certain', use: 'used' };
    const dial = visit && !framed ? relayDials(visit).find((one) => kindOf(one) === kind) : undefined;
    // A Bare client puts `v3/` behind the URL that it was given, so a dial does not show a missing slash.
    const given = kind === 'bare' && !dial?.spoke ? set?.bare : undefined;
    const certain = given ?? dial?.url ?? set?.[kind];
    if (certain) return { urls: [certain], source: 'certain', use, version: dial?.version };
    if (site.ours && (framed || use !== 'used' || site[kind].length === 0)) {
      const { manifest, root } = site.ours;
      const url = resolveUrl(manifest.paths[kind], root);
      const chosen = manifest.transport === 'auto' || (manifest.transport === 'bare') === (kind === 'bare');
      return url
        ? { urls: [spell(url)], source: 'certain', use: !framed ? use : chosen ? 'used' : 'unused' }
        : undefined;
    }
    const configured = kind === 'bare' ? resolveUrl(engine?.config?.values.bare, site.url) : undefined;
    const named = [...new Set([configured ?? [], site[kind]].flat())];
    if (named.length > 0) return { urls: named.slice(0, 4), source: 'scripts', use };
    const usual = [`${kind}/`, `/${kind}/`].map((path) => spell(new URL(path, site.url).href));
    return { urls: [...new Set(usual)], source: 'usual', use };
  }

  const needsNoWorker =
    engine?.name === 'rammerhead' || engine?.name === 'sandstone' || (visit?.results && !engine?.worker);
  return {
    framed,
    engine,
    engines,
    worker:
      overrides.sw ??
      (needsNoWorker ? undefined : (engine?.worker ?? visit?.registrations.at(-1)?.url ?? site.worker)),
    muxWorker: visit?.sharedWorkers.at(-1)?.url ?? site.muxWorker,
    transport: set ? set.module : visit?.results ? undefined : site.transports[0],
    relays: { wisp: placeOf('wisp'), bare: placeOf('bare') },
  };
}
