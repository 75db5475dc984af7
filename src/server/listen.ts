import { isIPv6 } from 'node:net';
import type { Config } from '../config/schema.js';
import { codeOf, UserError } from '../errors.js';

/** Fastify would answer `localhost` with a second server, which has none of our listeners. */
export function listenAddress({ host, port }: Config): { host: string; port: number } {
  return { host: host === 'localhost' ? '127.0.0.1' : host, port };
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** The server's URL for a browser on this machine, or at `host`. */
export function serverUrl(config: Config, port: number, host: string = config.host): string {
  const local = isWildcard(host) || host === '127.0.0.1' || host === '::1';
  const name = local ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return `${config.cert ? 'https' : 'http'}://${name}:${port}${config.basePath}`;
}

/** A failure to listen, in words. Any other error comes back as it is. */
export function explainListenError(error: unknown, config: Config): unknown {
  const { host, sources } = config;
  const { syscall, port = config.port } = error as { syscall?: string; port?: number };
  if (!['listen', 'bind', 'getaddrinfo'].includes(syscall ?? '')) return error;
  const code = codeOf(error);
  if (code === 'EADDRINUSE') {
    const fix =
      port === config.port ? `--port ${port === 8081 ? 8082 : 8081} (0 picks a free one)` : 'the config';
    return new UserError(`Port ${port} is taken.`, `Stop what listens there, or choose another with ${fix}.`);
  }
  if (code === 'EACCES' || code === 'EPERM') {
    const fix = port < 1024 ? 'Ports below 1024 need privileges: use' : 'The system reserves it: use';
    return new UserError(`You may not listen on port ${port}.`, `${fix} another, such as --port 8080.`);
  }
  const from = sources.host ? ` (from ${sources.host})` : '';
  const problem = syscall === 'getaddrinfo' ? 'has no address' : 'is not an address of this machine';
  return new UserError(
    `The host ${host}${from} ${problem} (${code}).`,
    'Use --host 127.0.0.1 for this machine alone, or --host 0.0.0.0 for the network.',
  );
}
