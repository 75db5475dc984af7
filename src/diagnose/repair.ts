// The repairs of `--fix`. Each has one right outcome, opens nothing to the network, and runs none of the project.
import { chmodSync, lstatSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { structuredPatch } from 'diff';
import { distance } from 'fastest-levenshtein';
import { applyEdits, findNodeAtLocation, modify, parseTree } from 'jsonc-parser';
import { CONFIG_FILE } from '../config/file.js';
import { messageOf, UserError } from '../errors.js';
import { misfits } from './checks/packages.js';
import { readProject, readText, type Project } from './gather/project.js';
import type { Change } from './types.js';

type Edit = (file: string, why: string, change: (text: string) => string) => void;

const MAX_FILES = 2000;
/** A misspelt one of these is reported and left, since putting it into effect would widen access. */
const GUARDED = /^(policy|host|allowedOrigins|trustProxy|metrics|sessions\.enabled)\b/;

function setJson(text: string, path: string[], value: unknown): string {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const formattingOptions = {
    insertSpaces: indent[0] === ' ',
    tabSize: indent.length,
    eol: text.includes('\r\n') ? '\r\n' : '\n',
  };
  return applyEdits(text, modify(text, path, value, { formattingOptions }));
}

function repairPackage(project: Project, edit: Edit): void {
  const { json, entry, commonJs, dependencies } = project;
  if (
    json &&
    json.type !== 'module' &&
    entry?.imports &&
    entry.file.endsWith('.js') &&
    commonJs.length === 0
  ) {
    edit('package.json', `${entry.file} is an ES module`, (text) => setJson(text, ['type'], 'module'));
  }
  for (const { name, range, why } of misfits(dependencies)) {
    const section = dependencies.find((dependency) => dependency.name === name)?.dev
      ? 'devDependencies'
      : 'dependencies';
    edit('package.json', `${why}; now run ${project.manager} install`, (text) =>
      setJson(text, [section, name], range),
    );
  }
}

/** Corrects a misspelt name, where the config's problem suggests one that is close. */
function repairSetting(text: string, problem: string): string {
  const name = /: "([\w.]+)" /.exec(problem)?.[1] ?? '';
  const tree = parseTree(text, [], { allowTrailingComma: true });
  const node = tree && findNodeAtLocation(tree, name.split('.'));
  if (!node) return text;
  const meant = /Did you mean "([\w.]+)"\?/.exec(problem)?.[1];
  if (!meant || GUARDED.test(meant) || findNodeAtLocation(tree, meant.split('.'))) return text;
  if (distance(meant.toLowerCase(), name.toLowerCase()) > (name.length > 5 ? 2 : 1)) return text;
  const { offset, length } = node.parent!.children![0]!;
  return applyEdits(text, [{ offset, length, content: JSON.stringify(meant.split('.').at(-1)) }]);
}

function* frontEndFiles(dir: string, folder: string): Generator<string> {
  for (const entry of readdirSync(join(dir, folder), { withFileTypes: true })) {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
    if (entry.isDirectory()) yield* frontEndFiles(dir, join(folder, entry.name));
    else if (entry.isFile() && /\.(m?js|html)$/.test(entry.name)) yield join(folder, entry.name);
  }
}

/** The last slash of a relay's URL, in a script that sets a transport. A server that routes `/wisp` keeps its pages as they are. */
function repairSlashes({ dir, entry }: Project, edit: Edit): void {
  const server = (entry && readText(join(dir, entry.file))) ?? '';
  const relays = ['wisp', 'bare'].filter((name) => !new RegExp(`/${name}["'\`]`).test(server));
  const unslashed = new RegExp(`(/(?:${relays.join('|')}))(["'\`])(?!\\s*\\+)`, 'g');
  let count = 0;
  for (const file of relays.length > 0 ? frontEndFiles(dir, '.') : []) {
    if (++count > MAX_FILES) return;
    edit(file, "a relay's URL ends with a slash", (text) =>
      /\bsetTransport\(/.test(text) ? text.replace(unslashed, '$1/$2') : text,
    );
  }
}

function repairStore({ dir, config }: Project): Change[] {
  if (!config || config.sessions.store.includes('://') || process.platform === 'win32') return [];
  const store = resolve(dir, config.sessions.store);
  const stats = lstatSync(store, { throwIfNoEntry: false });
  const file = relative(dir, store);
  // Only a folder of the project that holds sessions and nothing else is ours to close.
  if (!stats?.isDirectory() || (stats.mode & 0o777) === 0o700 || !file || file.startsWith('..')) return [];
  if (readdirSync(store).some((name) => !/^(live|clients|damaged|tmp)$/.test(name))) return [];
  chmodSync(store, 0o700);
  return [
    {
      file,
      why: 'sessions are for their owner alone',
      diff: `-mode ${(stats.mode & 0o777).toString(8)}\n+mode 700`,
    },
  ];
}

export function repair(dir: string, env: NodeJS.ProcessEnv): Change[] {
  const changes: Change[] = [];
  const edit: Edit = (file, why, change) => {
    const path = join(dir, file);
    const before = lstatSync(path).isFile() ? readText(path) : undefined;
    const after = before && change(before);
    // A file in another encoding would not survive being written back.
    if (!after || after === before || !readFileSync(path).equals(Buffer.from(before))) return;
    writeFileSync(path, after);
    const { hunks } = structuredPatch(file, file, before, after, '', '', { context: 0 });
    changes.push({
      file,
      why,
      diff: hunks.flatMap(({ lines }) => lines.filter((line) => line[0] !== '\\')).join('\n'),
    });
  };
  try {
    // Correcting a section's name can bring a problem inside it to light.
    for (let seen = -1; seen < changes.length;) {
      seen = changes.length;
      for (const problem of readProject(dir, env).configProblems ?? []) {
        if (problem.startsWith(CONFIG_FILE))
          edit(CONFIG_FILE, problem.replace(/^\S+ /, ''), (text) => repairSetting(text, problem));
      }
    }
    const project = readProject(dir, env);
    repairPackage(project, edit);
    repairSlashes(project, edit);
    return [...changes, ...repairStore(project)];
  } catch (error) {
    const done =
      changes.length > 0
        ? ` It had changed ${[...new Set(changes.map(({ file }) => file))].join(', ')}.`
        : '';
    throw new UserError(
      `--fix stopped: ${messageOf(error)}.${done}`,
      'Run it as a user who may change the project.',
    );
  }
}
