// Reads a project's folder. Nothing in it is run here.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import { ConfigError, loadConfig } from '../../config/load.js';
import type { Config } from '../../config/schema.js';
import { codeOf, messageOf, UserError } from '../../errors.js';

export interface PackageJson {
  name?: string;
  version?: string;
  type?: string;
  main?: string;
  packageManager?: string;
  engines?: { node?: string };
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export interface Dependency {
  name: string;
  wanted: string;
  dev: boolean;
  installed?: string;
  /** The Node versions that it asks for. */
  node?: string;
}

export interface Project {
  dir: string;
  node: string;
  json?: PackageJson;
  /** Why package.json cannot be read. */
  unreadable?: string;
  manager: string;
  dependencies: Dependency[];
  /** The flags of `proxyctl serve`, if that is what starts it. Otherwise its start script does. */
  serveFlags?: string[];
  /** The file that Node is started on. */
  entry?: { file: string; exists: boolean; imports: boolean; requires: boolean };
  /** Other scripts of the server that use `require`, and which "type": "module" would break. */
  commonJs: string[];
  /** Whether there is an index.html where `proxyctl serve` does not look. */
  strayPage: boolean;
  config?: Config;
  configProblems?: string[];
}

const LOCKS = { 'pnpm-lock.yaml': 'pnpm', 'yarn.lock': 'yarn', 'bun.lock': 'bun', 'bun.lockb': 'bun' };
const MAX_SOURCE = 2 * 1024 * 1024;

/** The text of a file of modest size, or undefined. */
export function readText(path: string): string | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= MAX_SOURCE ? readFileSync(path, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}

function parseObject(text: string): PackageJson {
  const json: unknown = JSON.parse(text.replace(/^\ufeff/, ''));
  if (typeof json !== 'object' || json === null || Array.isArray(json))
    throw new Error('it is not an object');
  return json;
}

/** Where Node would find a package from `dir`. */
export function packageDir(dir: string, name: string): string | undefined {
  const here = join(dir, 'node_modules', name);
  if (existsSync(join(here, 'package.json'))) return here;
  return dirname(dir) === dir ? undefined : packageDir(dirname(dir), name);
}

function dependenciesOf(dir: string, json: PackageJson): Dependency[] {
  return Object.entries({ ...json.devDependencies, ...json.dependencies }).map(([name, wanted]) => {
    const dependency = { name, wanted: String(wanted), dev: json.dependencies?.[name] === undefined };
    try {
      const { version = '0.0.0', engines } = parseObject(
        readFileSync(join(packageDir(dir, name)!, 'package.json'), 'utf8'),
      );
      return { ...dependency, installed: version, node: engines?.node };
    } catch {
      return dependency;
    }
  });
}

const usesRequire = (text: string): boolean =>
  /(?<![\w.])(require\(|module\.exports\b)/.test(text) && !text.includes('createRequire');

function entryOf(dir: string, start: string | undefined, main: unknown): Project['entry'] {
  const named = /^(?:\w+=\S+\s+)*node\s+(?:-\S+\s+)*([^\s-]\S*)/.exec(start ?? '')?.[1];
  const usual = [main, 'server.js', 'index.js'].find(
    (name) => typeof name === 'string' && existsSync(join(dir, name)),
  );
  const wanted = start && named !== '.' ? named : (usual as string | undefined);
  if (!wanted) return undefined;
  const file = [wanted, `${wanted}.js`, `${wanted}/index.js`].find(
    (name) => readText(join(dir, name)) !== undefined,
  );
  const text = (file && readText(join(dir, file))) ?? '';
  const imports = /^\s*(import\s*[\w{*"']|export\s)/m.test(text);
  return { file: file ?? wanted, exists: file !== undefined, imports, requires: usesRequire(text) };
}

/** The flags of a start script that only calls `proxyctl serve`. */
function serveFlagsOf(start: string): string[] | undefined {
  const [, rest] = /^(?:npx |node \S*)?proxyctl(?:\.js)? serve\b([^&|;$"'<>]*)$/.exec(start.trim()) ?? [];
  return rest?.split(/\s+/).filter((word) => word && word !== '--open');
}

export function readProject(dir: string, env: NodeJS.ProcessEnv): Project {
  const has = (name: string): boolean => existsSync(join(dir, name));
  const project: Project = {
    dir,
    node: process.versions.node,
    manager: Object.entries(LOCKS).find(([lock]) => has(lock))?.[1] ?? 'npm',
    dependencies: [],
    commonJs: [],
    strayPage: has('index.html') && !has('public'),
  };
  try {
    if (has('package.json')) project.json = parseObject(readFileSync(join(dir, 'package.json'), 'utf8'));
  } catch (error) {
    return { ...project, unreadable: messageOf(error) };
  }

  const json = project.json ?? {};
  const start = typeof json.scripts?.start === 'string' ? json.scripts.start : undefined;
  project.manager = /^(pnpm|yarn|bun)@/.exec(json.packageManager ?? '')?.[1] ?? project.manager;
  project.dependencies = dependenciesOf(dir, json);
  const isOurs = has(CONFIG_FILE) || project.dependencies.some(({ name }) => name === 'proxyctl');
  const entry = entryOf(dir, start, json.main);
  if (start) project.serveFlags = serveFlagsOf(start);
  else if (isOurs || !entry) project.serveFlags = [];

  if (!project.serveFlags && entry) {
    project.entry = entry;
    project.commonJs = [...new Set(['.', dirname(entry.file)])]
      .filter(has)
      .flatMap((folder) => readdirSync(join(dir, folder)).map((name) => join(folder, name)))
      .filter((file) => file.endsWith('.js') && usesRequire(readText(join(dir, file)) ?? ''));
  }
  if (!project.serveFlags && !has(CONFIG_FILE)) return project;

  const flag = (name: string): string | undefined =>
    new RegExp(`--${name}[ =](\\S+)`).exec(project.serveFlags?.join(' ') ?? '')?.[1];
  try {
    project.config = loadConfig({
      dir,
      env: { ...env, PORT: flag('port') ?? env.PORT, HOST: flag('host') ?? env.HOST },
    });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    project.configProblems =
      error instanceof ConfigError ? error.problems : [`${error.message} ${error.fix}`];
  }
  return project;
}

/** Listens for a moment. Gives the port, or the code of the error. */
export function tryPort(port: number, host = '127.0.0.1'): Promise<number | string> {
  return new Promise((resolve) => {
    const server = createServer();
    server.once('error', (error) => resolve(codeOf(error) ?? error.message));
    server.listen(port, host, () => {
      const { port: bound } = server.address() as { port: number };
      server.close(() => resolve(bound));
    });
  });
}
