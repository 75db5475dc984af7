// What the deployment files need to know of a project.
import { isIPv6 } from 'node:net';
import { basename } from 'node:path';
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import { isLocalhostName } from '../../protocol/destination.js';

/** Stands in until the project has a `publicUrl`. */
export const EXAMPLE_HOST = 'proxy.example.com';

export interface Site {
  /** Safe as a file's, a user's and a service's name. */
  name: string;
  /** Where visitors arrive. */
  origin: URL;
  /** The name above the site hosts, if they are public. */
  sitesHost: string | undefined;
  /** The server's address and port, seen from the same machine. */
  upstream: string;
  upstreamScheme: 'http' | 'https';
}

/** The site's own port, and the session engine's second one if it has that. */
export function doorsOf({ sessions }: Config, site: Site): Site[] {
  const { enabled, crossDomainPort, publicCrossDomainPort } = sessions;
  if (!enabled || !crossDomainPort) return [site];
  if (!publicCrossDomainPort || publicCrossDomainPort === crossDomainPort) {
    throw new UserError(
      `The server in front cannot share port ${crossDomainPort} with "sessions.crossDomainPort".`,
      'Set "sessions.publicCrossDomainPort" to another, such as 8443.',
      2,
    );
  }
  const origin = Object.assign(new URL(site.origin), { port: String(publicCrossDomainPort) });
  const upstream = site.upstream.replace(/\d+$/, String(crossDomainPort));
  return [site, { ...site, name: `${site.name}-frames`, origin, upstream }];
}

const WILDCARDS: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1', localhost: '127.0.0.1' };

export function siteOf(config: Config): Site {
  if (config.port === 0) {
    throw new UserError('A deployment needs a fixed port, and "port" is 0.', 'Set it, such as to 8080.', 2);
  }
  const sitesHost = config.sitesHost && !isLocalhostName(config.sitesHost) ? config.sitesHost : undefined;
  const origin = new URL(new URL(config.publicUrl ?? `https://${sitesHost ?? EXAMPLE_HOST}`).origin);
  // A URL's host may hold ; { and quotes, which mean something in these files.
  if (!/^[\w.:[\]-]+$/.test(origin.host)) {
    throw new UserError(`"publicUrl" has the host ${origin.host}.`, 'Give it a plain domain name.', 2);
  }
  const folder = basename(config.dir)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 23)
    .replace(/^-|-$/g, '');
  const host = WILDCARDS[config.host] ?? config.host;
  return {
    // The prefix keeps a folder called "nginx" or "www-data" from taking that service or user.
    name:
      folder === '' || folder === 'proxyctl' ? 'proxyctl' : `proxyctl-${folder.replace(/^proxyctl-/, '')}`,
    origin,
    sitesHost,
    upstream: `${isIPv6(host) ? `[${host}]` : host}:${config.port}`,
    upstreamScheme: config.cert ? 'https' : 'http',
  };
}

/** One kind of deployment. */
export interface Recipe {
  files(config: Config, site: Site): Record<string, string>;
  steps(config: Config, site: Site): string[];
}
