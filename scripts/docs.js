// Writes the tables of settings and flags in docs/ from the code. A test holds the docs to its output.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { createProgram } from '../dist/cli.js';

const file = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const code = (text) => `\`${text}\``;
const prose = (text) => text.replace(/`[^`]*`|[<*_]/g, (match) => (match.length > 1 ? match : `\\${match}`));

function table(columns, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [columns, columns.map(() => '---'), ...rows].map(line).join('\n');
}

function settingRows(properties, prefix) {
  return Object.entries(properties).flatMap(([key, setting]) => {
    if (setting.properties) return settingRows(setting.properties, `${prefix}${key}.`);
    const choices = setting.enum ? ` One of ${setting.enum.map(code).join(', ')}.` : '';
    const fallback = 'default' in setting ? code(JSON.stringify(setting.default)) : 'unset';
    return [[code(prefix + key), fallback, prose(setting.description) + choices]];
  });
}

function settings() {
  const entries = Object.entries(JSON.parse(readFileSync(file('dist/schema.json'))).properties);
  const columns = ['Setting', 'Default', 'Meaning'];
  const topLevel = Object.fromEntries(entries.filter(([, setting]) => !setting.properties));
  const sections = entries
    .filter(([, setting]) => setting.properties)
    .map(
      ([name, { description, properties }]) =>
        `## ${name}\n\n${prose(description)}\n\n${table(columns, settingRows(properties, `${name}.`))}`,
    );
  return [`## Top level\n\n${table(columns, settingRows(topLevel, ''))}`, ...sections].join('\n\n');
}

function commands(parent = createProgram(), path = 'proxyctl') {
  const describe = (command) => {
    const name = `${path} ${command.name()}`;
    if (command.commands.length > 0) return commands(command, name);
    const help = command.createHelp();
    const rows = [
      ...command.registeredArguments.map((argument) => [
        code(argument.name()),
        prose(help.argumentDescription(argument)),
      ]),
      ...command.options
        .filter(({ hidden }) => !hidden)
        .map((option) => [code(option.flags), prose(help.optionDescription(option))]),
    ];
    const usage = code(`${name} ${command.usage()}`);
    return `## ${name}\n\n${usage}\n\n${prose(command.description())}\n\n${table(['Argument or flag', 'Meaning'], rows)}`;
  };
  return parent.commands.map(describe).join('\n\n');
}

const MARK = '<!-- Below this line, `npm run docs` writes the page from the code. -->';

/** Each generated page as `[path, its text now, its right text]`. */
export function generatedPages() {
  const pages = Object.entries({ 'docs/settings.md': settings, 'docs/commands.md': commands });
  return Promise.all(
    pages.map(async ([page, generate]) => {
      const path = file(page);
      const now = readFileSync(path, 'utf8');
      const text = `${now.split(MARK)[0]}${MARK}\n\n${generate()}\n`;
      return [path, now, await format(text, { ...(await resolveConfig(path)), filepath: path })];
    }),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, , right] of await generatedPages()) writeFileSync(path, right);
}
