import { Command, CommanderError } from 'commander';
import { defineBuild } from './commands/build.js';
import { defineCreate } from './commands/create.js';
import { defineDoctor } from './commands/doctor.js';
import { defineInspect } from './commands/inspect.js';
import { defineServe } from './commands/serve.js';
import { defineSessions } from './commands/sessions.js';
import { codeOf, UserError } from './errors.js';
import { packageJson } from './package.js';
import { printable } from './protocol/printable.js';

/** A command's file only declares its flags; it imports the code that does the work when it runs. */
export function createProgram(name: string = 'proxyctl'): Command {
  const program = new Command(name)
    .version(packageJson.version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, '✖')) });
  if (name === 'create-proxy') {
    defineCreate(program);
    return program;
  }
  program.description('Scaffold, serve and diagnose a web proxy.').addHelpText(
    'after',
    `
Examples:
  proxyctl serve                          browse at http://localhost:8080
  proxyctl create my-proxy                make a project of your own
  proxyctl doctor https://proxy.example   find the layer that is broken`,
  );
  defineCreate(program.command('create'));
  defineServe(program.command('serve'));
  defineDoctor(program.command('doctor'));
  defineInspect(program.command('inspect'));
  defineBuild(program.command('build'));
  defineSessions(program.command('sessions'));
  return program;
}

export async function run(args: string[], name?: string): Promise<void> {
  // A reader that has had enough, such as `head`, is no failure.
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });
  try {
    await createProgram(name).parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    if (!(error instanceof UserError)) throw error;
    const { errorColors } = await import('./terminal.js');
    const lines =
      'problems' in error ? (error.problems as string[]) : [`${error.message} ${error.fix}`.trim()];
    for (const line of lines) console.error(`${errorColors.red('✖')} ${printable(line)}`);
    process.exitCode = error.exitCode;
  }
}
