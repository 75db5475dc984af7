import type { Config } from '../../config/schema.js';
import type { Recipe } from './index.js';
import { EXAMPLE_HOST, type Site } from './site.js';
import { fill } from './template.js';

const isSecure = (site: Site): boolean => site.origin.protocol === 'https:';

function commonValues(site: Site): Record<string, string> {
  return { ORIGIN: site.origin.origin, UPSTREAM: site.upstream, UPSTREAM_SCHEME: site.upstreamScheme };
}

/** Wraps a reverse proxy's own commands in what both kinds need. */
function around(config: Config, site: Site, file: string, commands: string[]): string[] {
  return [
    ...(config.publicUrl ? [] : [`# Put your domain in place of ${EXAMPLE_HOST}, here and in ${file}`]),
    ...(config.trustProxy ? [] : ['# Set "trustProxy": true in proxyctl.config.json']),
    ...commands,
    '# Once the project runs:',
    `npm exec --no -- proxyctl doctor ${site.origin.origin}${config.basePath}`,
  ];
}

export const nginx: Recipe = {
  files(config, site) {
    const { hostname, port } = site.origin;
    const secure = isSecure(site);
    const values = {
      ...commonValues(site),
      NAME: site.name,
      ID: site.name.replaceAll('-', '_'),
      HOSTNAME: hostname,
      LISTEN: secure ? `${port || 443} ssl http2` : port || 80,
      CERTIFICATES: secure ? `/etc/letsencrypt/live/${hostname}` : undefined,
      BASE_PATH: config.basePath,
    };
    const redirect = secure ? fill('nginx-redirect.conf', values) : '';
    return { 'deploy/nginx.conf': fill('nginx.conf', values) + redirect };
  },
  steps: (config, site) =>
    around(config, site, 'deploy/nginx.conf', [
      ...(isSecure(site) ? [`sudo certbot certonly --nginx -d ${site.origin.hostname}`] : []),
      `sudo cp deploy/nginx.conf /etc/nginx/conf.d/${site.name}.conf`,
      'sudo nginx -t && sudo systemctl reload nginx',
    ]),
};

export const caddy: Recipe = {
  files: ({ basePath, cert }, site) => ({
    'deploy/Caddyfile': fill('Caddyfile', {
      ...commonValues(site),
      PATHS: basePath === '/' ? '*' : `${basePath.slice(0, -1)} ${basePath}*`,
      UPSTREAM_NAME: cert && site.origin.hostname,
    }),
  }),
  steps: (config, site) =>
    around(config, site, 'deploy/Caddyfile', [
      `sudo cp deploy/Caddyfile /etc/caddy/${site.name}.caddy`,
      `echo 'import ${site.name}.caddy' | sudo tee -a /etc/caddy/Caddyfile`,
      'sudo systemctl reload caddy',
    ]),
};
