import { CODEC_NAMES } from '../../protocol/codecs.js';
import type { Config } from '../../config/schema.js';
import { packageJson } from '../../package.js';
import type { Manifest } from '../../protocol/manifest.js';
import { ENGINES, PROBE_URL, TRANSPORTS } from '../../protocol/names.js';
import { sitesHostFor } from '../../protocol/sites.js';

const BUNDLED = [
  '@mercuryworkshop/scramjet',
  '@titaniumnetwork-dev/ultraviolet',
  '@mercuryworkshop/bare-mux',
  '@mercuryworkshop/epoxy-tls',
  'libcurl.js',
];

/** One script for both engines. It lies at the root, so that any prefix is within its reach on any host. */
export const WORKER_FILE = 'proxyctl-sw.js';

/** How a site that we do not serve differs: where its root is, and where its relays are. */
export interface Hosting {
  /** `./` makes the site work under any path. */
  root: string;
  wisp: string | null;
  bare: string | null;
}

export function createManifest(config: Config, revision: string, hosting?: Hosting): Manifest {
  const root = hosting?.root ?? config.basePath;
  const under = (path: string): string => root + path.replace(/^\//, '');
  const own = (relay: 'wisp' | 'bare'): string | null => (config[relay].enabled ? under(`${relay}/`) : null);
  const wisp = hosting ? hosting.wisp : own('wisp');
  const bare = hosting ? hosting.bare : own('bare');
  const common = (engine: 'scramjet' | 'ultraviolet'): Manifest['ultraviolet'] => ({
    prefix: under(config[engine].prefix),
    codec: CODEC_NAMES.find((name) => name === config[engine].codec) ?? 'custom',
    worker: under(`${WORKER_FILE}?engine=${engine}`),
  });
  const { files, globals, flags, siteFlags } = config.scramjet;
  const lacks = {
    session: hosting || !config.sessions.enabled,
    isolated:
      hosting || !sitesHostFor(new URL(config.publicUrl ?? 'http://localhost').hostname, config.sitesHost),
  };
  const engines = ENGINES.filter((name) => !lacks[name as keyof typeof lacks]);
  return {
    name: 'proxyctl',
    version: packageJson.version,
    versions: Object.fromEntries(BUNDLED.map((name) => [name, packageJson.devDependencies[name] ?? ''])),
    revision,
    basePath: root,
    engine: engines.find((name) => name === config.engine) ?? 'scramjet',
    prefersIsolated: (config.engine === 'auto' && !hosting) || undefined,
    transport: config.transport,
    engines,
    transports: TRANSPORTS.filter((name) => (name === 'bare' ? bare : wisp)),
    paths: {
      wisp,
      bare,
      client: under('proxyctl/client.js'),
      doctor: under(`proxyctl/doctor${hosting ? '.html' : ''}`),
    },
    search: config.search,
    sourceUrl: config.sourceUrl ?? under('proxyctl/source.tar.gz'),
    probeUrl: PROBE_URL,
    needsPassword: !hosting && config.password !== undefined,
    allowedOrigins: config.allowedOrigins,
    sitesHost: hosting ? undefined : config.sitesHost,
    scramjet: {
      ...common('scramjet'),
      files: { wasm: under(files.wasm), all: under(files.all), sync: under(files.sync) },
      globals,
      flags,
      siteFlags,
    },
    ultraviolet: common('ultraviolet'),
  };
}
