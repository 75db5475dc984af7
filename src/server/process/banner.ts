import { networkInterfaces } from 'node:os';
import { relative } from 'node:path';
import type { Config } from '../../config/schema.js';
import { packageJson } from '../../package.js';
import { printable } from '../../protocol/printable.js';
import { colors } from '../../terminal.js';
import type { Service } from '../app.js';
import { BUILT_IN_FRONT_END, frontEndDir } from '../assets/front-end.js';
import { isWildcard, serverUrl } from '../listen.js';

function networkAddresses(): string[] {
  try {
    const all = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
    return all.filter(({ family, internal }) => family === 'IPv4' && !internal).map(({ address }) => address);
  } catch {
    // Android does not let us ask.
    return [];
  }
}

function frontEnd(config: Config): string {
  if (config.relayOnly) return 'none: the relays alone';
  const folder = frontEndDir(config);
  if (folder === BUILT_IN_FRONT_END)
    return 'built in; "proxyctl create" makes one to edit, and its --from takes in yours';
  const near = relative('.', folder) || '.';
  const shown = `${near.startsWith('..') ? folder : near}/`;
  return folder === config.dir ? `${shown}, and every file in it but dotfiles, keys and settings` : shown;
}

/** What a person at a terminal sees once the server listens. */
export function banner(config: Config, { url, port }: Service, workers: number): string {
  const { engine, transport, publicUrl } = config;
  const row = (label: string, text: string | false | undefined, paint = (plain: string) => plain): string =>
    text ? `  ${colors.dim(label.padEnd(10))} ${paint(printable(text))}\n` : '';
  const network = isWildcard(config.host) ? networkAddresses().slice(0, 3) : [];
  return [
    `\n  ${colors.bold.green('proxyctl')} ${colors.dim(packageJson.version)}\n\n`,
    row('Open', url, colors.bold.cyan),
    ...network.map((address) => row('Network', serverUrl(config, port, address), colors.cyan)),
    row('Public', publicUrl, colors.cyan),
    '\n',
    row('Front end', frontEnd(config)),
    row('Engine', !config.relayOnly && (engine === 'session' ? engine : `${engine}, transport ${transport}`)),
    row('Password', config.password === undefined ? 'none; PROXYCTL_PASSWORD sets one' : 'set'),
    row('Private', config.policy.allowPrivate && 'visitors may reach private addresses', colors.yellow),
    row('Workers', workers > 1 && String(workers)),
    `\n  ${colors.dim('Ctrl-C stops it.')}\n\n`,
  ].join('');
}
