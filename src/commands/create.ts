import { Option, type Command } from 'commander';
import { ENGINE_CHOICES, TRANSPORT_CHOICES } from '../protocol/names.js';
import { TEMPLATES, type CreateFlags } from '../scaffold/choices.js';

export function defineCreate(command: Command): void {
  const call = command.parent ? `${command.parent.name()} ${command.name()}` : command.name();
  command
    .description('Make a proxy project of your own. It asks for what no flag gives.')
    .argument('[dir]', 'the folder to make (default my-proxy)')
    .addOption(new Option('--template <name>', 'the front end; the first is the default').choices(TEMPLATES))
    .addOption(
      new Option('--engine <name>', "a new visitor's engine; the first is the default").choices(
        ENGINE_CHOICES,
      ),
    )
    .addOption(
      new Option('--transport <name>', "a new visitor's transport; the first is the default").choices(
        TRANSPORT_CHOICES,
      ),
    )
    .option('--from <path>', 'move in a proxy or a front end that you have: its folder, or one HTML file')
    .option('--old-url <url>', 'with --from: where its server is running, to copy what that generates')
    .option('--no-check', 'with --from: do not open the result in a browser')
    .option(
      '--deploy <kind>',
      'add files for nginx, caddy, systemd or docker; may be repeated, and works on an existing project',
      (value: string, earlier: string[] = []) => [...earlier, ...value.split(',')],
    )
    .option('-y, --yes', 'take the defaults and ask nothing')
    .option('--no-install', 'do not run npm install')
    .option('--force', 'write into a folder that is not empty, keeping a copy of each file replaced')
    .addHelpText(
      'after',
      `
Examples:
  ${call} my-proxy
  ${call} my-proxy --template minimal --engine ultraviolet --yes
  ${call} my-proxy --from ./old-site
  ${call} my-proxy --deploy nginx --deploy systemd`,
    )
    .action(async (dir: string | undefined, flags: CreateFlags) => {
      const { create } = await import('../scaffold/create.js');
      await create(dir, flags);
    });
}
