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
    const inner = Object.entries(setting.properties ?? {});
    // Settings that differ only by name share a row.
    if (inner.length > 1 && inner.every(([, { description }]) => description === inner[0][1].description)) {
      const names = inner.map(([name]) => code(name)).join(', ');
      return [
        [code(`${prefix}${key}.*`), 'see the schema', `${prose(inner[0][1].description)} For ${names}.`],
      ];
    }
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

function rowsOf(command) {
  const help = command.createHelp();
  return [
    ...command.registeredArguments.map((each) => [code(each.name()), prose(help.argumentDescription(each))]),
    ...command.options
      .filter(({ hidden }) => !hidden)
      .map((option) => [code(option.flags), prose(help.optionDescription(option))]),
  ];
}

const list = (rows) => rows.map(([name, meaning]) => `- ${name}: ${meaning}`).join('\n');

function commands(parent = createProgram(), path = 'proxyctl') {
  // A flag that subcommands share is explained at the first.
  const explained = new Set();
  const describe = (command) => {
    const name = `${path} ${command.name()}`;
    if (command.commands.length > 0) return commands(command, name);
    const isRepeat = (row) => parent.parent && row[0].startsWith('`-') && explained.has(row.join());
    const rows = rowsOf(command);
    const [fresh, repeated] = [rows.filter((row) => !isRepeat(row)), rows.filter(isRepeat)];
    for (const row of rows) explained.add(row.join());
    const also = repeated.map(([flags]) => code(/--[\w-]+/.exec(flags)[0])).join(', ');
    const usage = code(`${name} ${command.usage()}`);
    const lines = list([...fresh, ...(also ? [['As above', also]] : [])]);
    return `## ${name}\n\n${usage}\n\n${prose(command.description())}\n\n${lines}`;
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
