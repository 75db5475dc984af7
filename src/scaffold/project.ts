// The files of a project, but for its front end.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, relative, sep } from 'node:path';
import { CONFIG_FILE } from '../config/file.js';
import type { Settings } from '../config/schema.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import { packageJson, packageRoot } from '../package.js';
import type { EngineChoice, TransportChoice } from '../protocol/names.js';
import type { Files, Template } from './choices.js';
import { packSelf } from './pack.js';

/** The version of a project's layout, kept in its package.json. */
const PROJECT_FORMAT = 1;

interface ProjectPackage {
  name?: string;
  type?: string;
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  allowScripts?: Record<string, boolean>;
  proxyctl?: { format?: number };
}

export function readTemplate(path: string): string {
  return readFileSync(join(packageRoot, 'templates', path), 'utf8');
}

export function templateFiles(template: Template): Files {
  const root = join(packageRoot, template === 'browser' ? 'public' : `templates/${template}`);
  const paths = readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
    .map((entry) => join(entry.parentPath, entry.name));
  return new Map(paths.map((path) => [relative(root, path).replaceAll(sep, '/'), readFileSync(path)]));
}

function readIfThere(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw new UserError(`Cannot read ${path}: ${messageOf(error)}.`, 'Make it a file that you may read.');
  }
}

function readPackage(dir: string): ProjectPackage | undefined {
  const path = join(dir, 'package.json');
  const text = readIfThere(path);
  if (text === undefined) return undefined;
  let found: ProjectPackage;
  try {
    found = { ...JSON.parse(text) };
  } catch (error) {
    throw new UserError(`${path} is not valid JSON: ${messageOf(error)}.`, 'Fix or remove it.', 2);
  }
  if ((found.proxyctl?.format ?? 0) > PROJECT_FORMAT) {
    throw new UserError(
      `A later proxyctl made ${dir}.`,
      'Use the one in its node_modules, or upgrade this one.',
      2,
    );
  }
  return found;
}

export function isProject(dir: string): boolean {
  return readPackage(dir)?.dependencies?.proxyctl !== undefined || existsSync(join(dir, CONFIG_FILE));
}

/** A name that npm takes, from any folder's. */
export function packageName(dir: string): string {
  const name = basename(dir)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9._]+/g, '-')
    .slice(0, 100)
    .replace(/^[._-]+|-+$/g, '');
  return ['', 'proxyctl', 'node_modules', 'favicon.ico'].includes(name) ? 'my-proxy' : name;
}

/** Ours, laid over the one that the folder may have. */
function projectPackage(dir: string, tarball: string, packages: Record<string, string>): ProjectPackage {
  const fresh = { name: packageName(dir), version: '0.1.0', private: true, type: 'module' };
  const base: ProjectPackage = readPackage(dir) ?? fresh;
  // npm warns about each install script that nobody has ruled on. Our dependencies work without theirs.
  const rulings = Object.entries((packageJson as ProjectPackage).allowScripts ?? {}).filter(
    ([name]) => !(name in packageJson.devDependencies),
  );
  return {
    ...base,
    scripts: { ...base.scripts, start: 'proxyctl serve', doctor: 'proxyctl doctor', build: 'proxyctl build' },
    dependencies: { ...base.dependencies, ...packages, proxyctl: `file:${tarball}` },
    allowScripts: {
      ...Object.fromEntries([...rulings, ...Object.keys(packages).map((name) => [name, false])]),
      ...base.allowScripts,
    },
    proxyctl: { format: PROJECT_FORMAT },
  };
}

function gitignore(dir: string): string {
  // npm leaves a file named .gitignore out of a package.
  const ours = readTemplate('project/gitignore');
  const theirs = readIfThere(join(dir, '.gitignore'));
  if (theirs === undefined) return ours;
  const missing = ours.split('\n').filter((line) => line && !theirs.split(/\r?\n/).includes(line));
  return missing.length > 0 ? `${theirs.trimEnd()}\n${missing.join('\n')}\n` : theirs;
}

/** Browser files need no install script, and Scramjet 1's refuses npm. npm 10 does not read `allowScripts`. */
function npmrc(dir: string): string {
  const theirs = readIfThere(join(dir, '.npmrc')) ?? '';
  return /^ignore-scripts\s*=\s*true/m.test(theirs)
    ? theirs
    : `${theirs.trimEnd()}\nignore-scripts=true\n`.trimStart();
}

/** Adds settings to the template's, after the last one that it makes. */
function withSettings(config: string, settings: Settings): string {
  const lines = JSON.stringify(settings, null, 2).split('\n').slice(1, -1);
  if (lines.length === 0) return config;
  return config.replace(
    /^ *"transport".*\n/m,
    (last) => `${last}\n  // What the front end's old server did.\n${lines.join('\n')},\n`,
  );
}

export async function projectFiles(
  dir: string,
  choices: { engine: EngineChoice; transport: TransportChoice },
  { settings = {}, packages = {} }: { settings?: Settings; packages?: Record<string, string> } = {},
): Promise<Files> {
  const { name, bytes } = await packSelf();
  const tarball = `vendor/${name}`;
  const values: Record<string, string> = { ...choices, name: packageName(dir) };
  const filled = (path: string): string =>
    readTemplate(`project/${path}`).replace(/\{\{(\w+)\}\}/g, (_match, key: string) => values[key]!);
  return new Map<string, Buffer | string>([
    ['package.json', `${JSON.stringify(projectPackage(dir, tarball, packages), null, 2)}\n`],
    [CONFIG_FILE, withSettings(filled('config.jsonc'), settings)],
    ['README.md', filled('README.md')],
    ['.gitignore', gitignore(dir)],
    [tarball, bytes],
    ...(Object.keys(packages).length > 0 ? [['.npmrc', npmrc(dir)] as const] : []),
  ]);
}
