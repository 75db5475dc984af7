import type { Config } from '../../config/schema.js';
import { originAt } from '../../protocol/sites.js';
import { doorsOf, EXAMPLE_HOST, type Recipe, type Site } from './site.js';
import { fill, type Values } from './template.js';

const isSecure = (site: Site): boolean => site.origin.protocol === 'https:';

function commonValues(site: Site): Values {
  return { ORIGIN: site.origin.origin, UPSTREAM: site.upstream, UPSTREAM_SCHEME: site.upstreamScheme };
}

/** A certificate apart from the front end's, which then goes on renewing with no access to DNS. */
const wildcardName = ({ sitesHost }: Site): string => `wildcard.${sitesHost}`;

/** `hook` runs after each renewal too. */
function wildcardSteps(site: Site, hook: string): string[] {
  if (!site.sitesHost) return [];
  const names = `--cert-name ${wildcardName(site)} -d '*.${site.sitesHost}'`;
  return [
    `# Add a DNS record for *.${site.sitesHost} with the address of ${site.origin.hostname}`,
    "# With --manual, the wildcard certificate does not renew by itself. Prefer your DNS provider's certbot plugin",
    `sudo certbot certonly --manual --preferred-challenges dns ${names} --deploy-hook '${hook}'`,
  ];
}

/** Wraps a reverse proxy's own commands in what both kinds need. */
function around(config: Config, site: Site, file: string, commands: string[]): string[] {
  return [
    ...((config.publicUrl ?? site.sitesHost)
      ? []
      : [`# Put your domain in place of ${EXAMPLE_HOST}, here and in ${file}`]),
    ...(config.trustProxy ? [] : ['# Set "trustProxy": true in proxyctl.config.json']),
    ...commands,
    ...(site.sitesHost
      ? []
      : ['# To keep sites apart with the isolated engine, set "sitesHost" and write this again']),
    '# Once the project runs (with a password, set PROXYCTL_PASSWORD and add --send-password):',
    `npm exec --no -- proxyctl doctor ${site.origin.origin}${config.basePath}`,
  ];
}

function nginxValues(config: Config, site: Site): Values {
  const { hostname, port } = site.origin;
  return {
    ...commonValues(site),
    ID: site.name.replaceAll('-', '_'),
    HOSTNAME: hostname,
    LISTEN: isSecure(site) ? `${port || 443} ssl http2` : port || 80,
    CERTIFICATES: isSecure(site) ? `/etc/letsencrypt/live/${hostname}` : undefined,
    BASE_PATH: config.basePath,
  };
}

export const nginx: Recipe = {
  files(config, site) {
    const parts = doorsOf(config, site).map((door) => fill('nginx.conf', nginxValues(config, door)));
    if (site.sitesHost) {
      const own = { SITES_HOST: site.sitesHost, CERTIFICATES: `/etc/letsencrypt/live/${wildcardName(site)}` };
      parts.push(fill('nginx-sites.conf', { ...nginxValues(config, site), ...own }));
    }
    if (isSecure(site)) parts.push(fill('nginx-redirect.conf', nginxValues(config, site)));
    return { 'deploy/nginx.conf': parts.join('\n') };
  },
  steps: (config, site) =>
    around(config, site, 'deploy/nginx.conf', [
      ...(isSecure(site) ? [`sudo certbot certonly --nginx -d ${site.origin.hostname}`] : []),
      ...wildcardSteps(site, 'systemctl reload nginx'),
      `sudo cp deploy/nginx.conf /etc/nginx/conf.d/${site.name}.conf`,
      'sudo nginx -t && sudo systemctl reload nginx',
    ]),
};

/** Caddy's user cannot read certbot's folder, so it gets a copy. */
const caddyCertificates = (site: Site): string => `/etc/caddy/${wildcardName(site)}`;

export const caddy: Recipe = {
  files(config, site) {
    const { basePath, cert } = config;
    const values = {
      PATHS: basePath === '/' ? '*' : `${basePath.slice(0, -1)} ${basePath}*`,
      UPSTREAM_NAME: cert && site.origin.hostname,
    };
    const parts = doorsOf(config, site).map((door) =>
      fill('Caddyfile', { ...commonValues(door), ...values }),
    );
    if (site.sitesHost) {
      const own = {
        ORIGIN: originAt(`*.${site.sitesHost}`, site.origin),
        CERTIFICATES: caddyCertificates(site),
      };
      parts.push(fill('Caddyfile-sites', { ...commonValues(site), ...values, ...own }));
    }
    return { 'deploy/Caddyfile': parts.join('\n') };
  },
  steps: (config, site) =>
    around(config, site, 'deploy/Caddyfile', [
      ...wildcardSteps(
        site,
        `install -D -o caddy -m 600 -t ${caddyCertificates(site)} "$RENEWED_LINEAGE"/*.pem && systemctl reload caddy`,
      ),
      `sudo cp deploy/Caddyfile /etc/caddy/${site.name}.caddy`,
      `echo 'import ${site.name}.caddy' | sudo tee -a /etc/caddy/Caddyfile`,
      '# To keep session ids out of its log, add the global option that the top of deploy/Caddyfile gives',
      'sudo systemctl reload caddy',
    ]),
};
