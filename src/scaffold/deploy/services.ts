import { posix } from 'node:path';
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import type { Recipe } from './site.js';
import { fill } from './template.js';

const STATE = '.proxyctl';
const NEW_PASSWORD = 'echo "PROXYCTL_PASSWORD=$(openssl rand -hex 12)"';

/** The supervisor waits longer than the server's own deadline. */
const stopSeconds = (config: Config): number => config.drainSeconds + 5;

/** The folders that the server writes to, with the project at `root`: its state, and a store that lies elsewhere. */
function writable({ sessions: { enabled, store } }: Config, root: string): [state: string, store?: string] {
  const [state, folder] = [posix.join(root, STATE), posix.resolve(root, store)];
  if (!enabled || /^rediss?:/.test(store) || `${folder}/`.startsWith(`${state}/`)) return [state];
  if (/^[\w./-]+$/.test(folder)) return [state, folder];
  throw new UserError(
    `"sessions.store" is ${store}.`,
    'For a service, name it with letters, digits and . _ - /',
    2,
  );
}

const writableInOpt = (config: Config, name: string): string => writable(config, `/opt/${name}`).join(' ');

export const systemd: Recipe = {
  files: (config, { name }) => ({
    [`deploy/${name}.service`]: fill('proxyctl.service', {
      NAME: name,
      STOP_SECONDS: stopSeconds(config),
      CAPABILITY: config.port < 1024 ? 'CAP_NET_BIND_SERVICE' : undefined,
      WRITABLE: writableInOpt(config, name),
    }),
  }),
  steps: (config, { name }) => [
    `sudo useradd --system --home-dir /opt/${name} ${name}`,
    `npm install --omit=dev && sudo cp -rT . /opt/${name}`,
    `sudo mkdir -p ${writableInOpt(config, name)}`,
    `sudo chown -R ${name} ${writableInOpt(config, name)}`,
    `sudo install -m 600 /dev/null /etc/${name}.env`,
    `${NEW_PASSWORD} | sudo tee /etc/${name}.env`,
    `sudo cp deploy/${name}.service /etc/systemd/system/`,
    `sudo systemctl enable --now ${name}`,
  ],
};

/** A file of the host, at the place where the config looks for it; quoted for compose.yaml. */
function mount(path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  const source = posix.isAbsolute(path) ? path : `./${posix.normalize(path)}`;
  return `${source}:${posix.resolve('/app', path)}:ro`.replaceAll("'", "''").replaceAll('$', '$$$$');
}

export const docker: Recipe = {
  files(config, site) {
    const { port, key, sessions } = config;
    const url = `${site.upstreamScheme}://127.0.0.1:${port}${config.basePath}healthz`;
    const everywhere = ['0.0.0.0', '::'].includes(config.host);
    const publish = (number: number): string =>
      `${everywhere ? '' : site.upstream.replace(/\d+$/, '')}${number}:${number}`;
    // The certificate is for the public name, not for 127.0.0.1.
    const options = config.cert ? '{ rejectUnauthorized: false }, ' : '';
    const values = {
      PORT: port,
      WRITABLE: writable(config, '/app').join(' '),
      STORE: writable(config, '/app')[1],
      HEALTH_CHECK: `${site.upstreamScheme}.get('${url}', ${options}(r) => process.exit(r.statusCode === 200 ? 0 : 1))`,
      PUBLISH: publish(port),
      PUBLISH_FRAMES:
        sessions.enabled && sessions.crossDomainPort ? publish(sessions.crossDomainPort) : undefined,
      STOP_SECONDS: stopSeconds(config),
      CERT_MOUNT: mount(config.cert),
      KEY_MOUNT: key === config.cert ? undefined : mount(key),
      KEY_FILE: key && !posix.isAbsolute(key) ? posix.normalize(key) : undefined,
    };
    return {
      Dockerfile: fill('Dockerfile', values),
      'compose.yaml': fill('compose.yaml', values),
      '.dockerignore': fill('dockerignore', values),
    };
  },
  steps: () => [`${NEW_PASSWORD} | tee -a .env`, 'docker compose up --build --detach'],
};
