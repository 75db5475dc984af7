import type { Command } from 'commander';
import { printable } from '../protocol/printable.js';
import type { SessionSummary } from '../server/sessions/manage.js';

const SHOWN_DIGITS = 12;

async function load(dir: string) {
  const [{ loadConfig }, manage, { storeLocation }, output, { colors }] = await Promise.all([
    import('../config/load.js'),
    import('../server/sessions/manage.js'),
    import('../server/sessions/store/index.js'),
    import('../inspect/output.js'),
    import('../terminal.js'),
  ]);
  const config = loadConfig({ dir });
  const counted = ({ length }: unknown[]): string =>
    `${output.plural(length, 'session')} in ${printable(storeLocation(config))}`;
  return { ...manage, ...output, config, colors, counted };
}

function rowsOf(sessions: SessionSummary[]): string[][] {
  const minute = (time: string | null): string => time?.slice(0, 16).replace('T', ' ') ?? 'never';
  return [
    ['NAME', 'CREATED (UTC)', 'LAST USED', 'CREATED FROM', 'COOKIES'],
    ...sessions.map(({ name, state, createdAt, usedAt, address, cookies }) => [
      name.slice(0, SHOWN_DIGITS),
      ...(state === 'ok'
        ? [minute(createdAt), minute(usedAt), address!, String(cookies)]
        : [state === 'newer' ? 'a later format' : state]),
    ]),
  ];
}

export function defineSessions(command: Command): void {
  command.description("List or end the session engine's sessions, while the server runs or not.").addHelpText(
    'after',
    `
Examples:
  proxyctl sessions list
  proxyctl sessions end all`,
  );
  command
    .command('list')
    .description('List the sessions by name. A name is a hash of the id, and opens nothing.')
    .argument('[dir]', 'the project', '.')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExamples:\n  proxyctl sessions list my-proxy --json')
    .action(async (dir: string, { json }: { json?: boolean }) => {
      const { config, listSessions, counted, table, printJson } = await load(dir);
      const sessions = await listSessions(config);
      if (json) return printJson({ sessions });
      if (sessions.length > 0) console.log(`${table(rowsOf(sessions)).join('\n')}\n`);
      console.log(counted(sessions));
    });
  command
    .command('end')
    .description('Delete a session with its cookies and storage, and cut its connections.')
    .argument('<session>', 'a name from the list, an id, a proxied link, or "all"')
    .argument('[dir]', 'the project', '.')
    .option('--json', 'print JSON')
    .showHelpAfterError('To end every session: proxyctl sessions end all')
    .addHelpText(
      'after',
      `
Examples:
  proxyctl sessions end 3f9a1c07be52
  proxyctl sessions end all my-proxy`,
    )
    .action(async (which: string, dir: string, { json }: { json?: boolean }) => {
      const { config, endSessions, colors, counted, printJson } = await load(dir);
      const ended = await endSessions(config, which);
      if (json) printJson({ ended });
      else console.log(`${colors.green('✔')} Ended ${counted(ended)}`);
    });
}
