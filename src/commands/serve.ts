import { resolve } from 'node:path';
import type { Command } from 'commander';
import { LOG_LEVELS } from '../protocol/names.js';

interface ServeFlags {
  port?: string;
  host?: string;
  allowPrivate?: boolean;
  sessions?: boolean;
  relayOnly?: boolean;
  workers?: string;
  cert?: string;
  key?: string;
  logLevel?: string;
  open?: boolean;
}

export function defineServe(command: Command): void {
  command
    .description('Serve the front end, the worker assets and the relays on one port.')
    .argument('[dir]', 'the project; its public/ is the front end, if it has one', '.')
    .option('--port <number>', 'the port; 0 picks a free one (PORT; default 8080)')
    .option('--host <address>', 'the address to listen on (HOST; default 127.0.0.1)')
    .option('--allow-private', 'let visitors reach loopback and private addresses')
    .option('--sessions', "turn on the session engine and Rammerhead's API")
    .option('--relay-only', 'serve no front end, for one that is hosted elsewhere')
    .option('--workers <number|auto>', 'how many processes serve; auto is one for each core (default 1)')
    .option('--cert <file>', 'serve HTTPS with this PEM certificate chain')
    .option('--key <file>', "the certificate's PEM key")
    .option('--log-level <level>', `${LOG_LEVELS.join(', ')} (default info)`)
    .option('--open', 'open the front end in your browser')
    .addHelpText(
      'after',
      `
Examples:
  proxyctl serve --open
  PROXYCTL_PASSWORD=secret proxyctl serve my-proxy --host 0.0.0.0 --port 3000
  proxyctl serve --workers auto --cert fullchain.pem --key privkey.pem`,
    )
    .action(async (dir: string, flags: ServeFlags) => {
      const { loadConfig, numeric } = await import('../config/load.js');
      const config = loadConfig({
        dir,
        flags: [
          { setting: 'port', value: numeric(flags.port), source: '--port' },
          { setting: 'host', value: flags.host, source: '--host' },
          { setting: 'policy.allowPrivate', value: flags.allowPrivate, source: '--allow-private' },
          { setting: 'sessions.enabled', value: flags.sessions, source: '--sessions' },
          { setting: 'relayOnly', value: flags.relayOnly, source: '--relay-only' },
          { setting: 'workers', value: numeric(flags.workers), source: '--workers' },
          // A path in a flag is from where it was typed; one in the config is from the project.
          { setting: 'cert', value: flags.cert && resolve(flags.cert), source: '--cert' },
          { setting: 'key', value: flags.key && resolve(flags.key), source: '--key' },
          { setting: 'logLevel', value: flags.logLevel, source: '--log-level' },
        ],
      });
      const { isProject } = await import('../server/assets/front-end.js');
      // A project that names no engine was made for Scramjet.
      if (!isProject(config)) config.engine = 'auto';
      await (await import('../server/process/serve.js')).serve(config, flags);
    });
}
