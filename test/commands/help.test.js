// Every command line that the help or the manual shows goes through the real parser.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { createProgram } from '../../dist/cli.js';
import { cli, repoRoot } from '../helpers/cli.js';

const BINS = ['proxyctl', 'create-proxy'];
const CALL = /^(?:\$ )?(?:\w+=\S+ )*(?:npx |node bin\/)?(proxyctl|create-proxy)(?:\.js)?( .*|$)/;

const commandsOf = (command) => [command, ...command.commands.flatMap(commandsOf)];
const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ` : '') + command.name();

function helpOf(command) {
  let text = '';
  command.configureOutput({ writeOut: (part) => (text += part), getOutHelpWidth: () => 10_000 }).outputHelp();
  return text;
}

/** The command that a line of shell would run, or why it is refused. Nothing is run. */
function parse(line) {
  const [, bin, rest] = CALL.exec(line) ?? [];
  if (!bin) return 'no command of ours';
  const words = rest.match(/(?:'[^']*'|"[^"]*"|\S)+/g) ?? [];
  const end = words.findIndex((word) => /^(#|\||&|\d?>)/.test(word));
  const args = words
    .slice(0, end < 0 ? undefined : end)
    .map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
  const program = createProgram(bin);
  let reached;
  for (const command of commandsOf(program)) {
    command.configureOutput({ writeOut() {}, writeErr() {} });
    if (command.commands.length === 0) command.action(() => (reached = pathOf(command)));
  }
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    return error.exitCode === 0 ? bin : error.message;
  }
  return reached;
}

for (const command of BINS.flatMap((bin) => commandsOf(createProgram(bin)))) {
  const path = pathOf(command);
  t.test(`${path} --help`, async (t) => {
    const help = helpOf(command);
    const parts = [...command.registeredArguments, ...command.options.filter(({ hidden }) => !hidden)];
    const unexplained = parts.filter(({ description }) => !description || !help.includes(description));
    t.strictSame(
      unexplained.map((part) => part.name()),
      [],
      'it explains every argument and flag',
    );
    t.ok(command.description() && help.includes(command.description()), 'it says what the command does');

    const [, block = ''] = /^Examples:\n((?: {2}.+\n?)+)/m.exec(help) ?? [];
    const examples = block
      .replaceAll(/\\\n */g, '')
      .trim()
      .split('\n');
    // A remark follows two spaces.
    for (const [line] of examples.map((example) => example.trim().split('  ')))
      t.match(parse(line), new RegExp(`^${path}\\b`), line || 'it has examples');
  });
}

t.test("the manual's command lines", async (t) => {
  const pages = readdirSync(join(repoRoot, 'docs')).filter((name) => name.endsWith('.md'));
  const lines = ['README.md', ...pages.map((name) => `docs/${name}`)]
    .flatMap(
      (page) => readFileSync(join(repoRoot, page), 'utf8').match(/^```(sh|console)\n[^]*?^```/gm) ?? [],
    )
    .flatMap((block) => block.replaceAll(/\\\n */g, '').split('\n'))
    .filter((line) => CALL.test(line));
  t.ok(lines.length > 10, `there are ${lines.length}`);
  for (const line of lines) t.match(parse(line), /^(proxyctl|create-proxy)\b/, line);
  t.match(parse('proxyctl serve --no-such-flag'), /unknown option/, 'a wrong one is noticed');
});

t.test('the real command prints its help, and a wrong call exits with 2', async (t) => {
  const [help, wrong] = await Promise.all([cli(['--help'], { bin: 'create-proxy' }), cli(['serv'])]);
  const flat = (text) => text.replace(/\s+/g, ' ');
  t.strictSame([help.code, flat(help.stdout)], [0, flat(helpOf(createProgram('create-proxy')))]);
  t.match(wrong, { code: 2, stdout: /^$/, stderr: /^✖ unknown command 'serv'\n\(Did you mean serve\?\)/ });
});
