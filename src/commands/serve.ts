import type { Command } from 'commander';
import { LOG_LEVELS } from '../protocol/names.js';

interface ServeFlags {
  port?: string;
  host?: string;
  allowPrivate?: boolean;
  sessions?: boolean;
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
    .option('--log-level <level>', LOG_LEVELS.join(', '))
    .option('--open', 'open the front end in your browser')
    .addHelpText(
      'after',
      `
Examples:
  proxyctl serve --open
  PROXYCTL_PASSWORD=secret proxyctl serve my-proxy --host 0.0.0.0 --port 3000`,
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
          { setting: 'logLevel', value: flags.logLevel, source: '--log-level' },
        ],
      });
      const { startServer } = await import('../server/app.js');
      const server = await startServer(config);
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void server.close());
      server.log.announce(`proxyctl is listening on ${server.url} (Ctrl-C stops it)`);
      if (flags.open) await (await import('open')).default(server.url);
    });
}
