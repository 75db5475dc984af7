import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as v from 'valibot';
import { UserError } from '../errors.js';
import { CONFIG_FILE, readConfigFile, type ConfigFile } from './file.js';
import { normalize } from './normalize.js';
import { describeIssue, listInPlaceOfSection, type Problem } from './problems.js';
import { settingsSchema, type Config, type Settings } from './schema.js';
import { isObject } from './shape.js';
import { sitesHostConflicts } from './sites-host.js';

/** A value from outside the file, such as `{ setting: 'policy.allowPrivate', value: true, source: '--allow-private' }`. */
export interface Override {
  setting: string;
  /** Undefined means not given. */
  value: unknown;
  source: string;
}

export interface LoadOptions {
  /** The project's folder. The default is the current one. */
  dir?: string;
  /** From a program; they win over the file and the environment. */
  settings?: Settings;
  /** They win over everything. */
  flags?: Override[];
  env?: NodeJS.ProcessEnv;
  password?: string;
}

/** Carries each problem by itself too, for callers that list them. */
export class ConfigError extends UserError {
  constructor(readonly problems: string[]) {
    super(problems.join(' '), '', 2);
  }
}

/** Digits become a number; anything else is left for the schema to refuse. */
export function numeric(text: string | undefined): number | string | undefined {
  return text !== undefined && /^\s*\d+\s*$/.test(text) ? Number(text) : text;
}

function leaves(value: unknown, path: string[] = []): [string[], unknown][] {
  if (!isObject(value) || (path.length > 0 && Object.keys(value).length === 0)) return [[path, value]];
  return Object.entries(value).flatMap(([key, inner]) => leaves(inner, [...path, key]));
}

function fromEnvironment(env: NodeJS.ProcessEnv): Override[] {
  return [
    { setting: 'port', value: env.PORT || undefined, source: 'PORT' },
    { setting: 'host', value: env.HOST || undefined, source: 'HOST' },
    {
      setting: 'sessions.store',
      value: env.PROXYCTL_SESSION_STORE || undefined,
      source: 'PROXYCTL_SESSION_STORE',
    },
    { setting: 'logLevel', value: env.DEVELOPMENT === '1' ? 'debug' : undefined, source: 'DEVELOPMENT' },
  ];
}

function checkFolder(dir: string): void {
  let isFolder: boolean;
  try {
    isFolder = statSync(dir).isDirectory();
  } catch {
    throw new UserError(
      `There is no folder ${dir}.`,
      'Check the path, or make a project there with "proxyctl create".',
      2,
    );
  }
  if (!isFolder) throw new UserError(`${dir} is a file.`, "Give the project's folder instead.", 2);
}

const SERVER_PATHS = /^\/(wisp|bare|healthz|proxyctl)\/?$/;

/** Rules that span two settings. */
function conflicts(config: v.InferOutput<typeof settingsSchema>): Problem[] {
  const found: Problem[] = sitesHostConflicts(config);
  const [a, b] = [config.scramjet.prefix, config.ultraviolet.prefix];
  if (a.startsWith(b) || b.startsWith(a)) {
    found.push({
      path: ['scramjet', 'prefix'],
      text: `The engines' prefixes ${a} and ${b} overlap. Change one.`,
    });
  }
  for (const [key, file] of Object.entries(config.scramjet.files)) {
    if (!file.startsWith(a) && !file.startsWith(b)) continue;
    found.push({
      path: ['scramjet', 'files', key],
      text: `${file} lies under a prefix of proxied pages. Move it.`,
    });
  }
  for (const setting of ['routes', 'redirects', 'mounts'] as const) {
    for (const path of Object.keys(config[setting]).filter((key) => SERVER_PATHS.test(key))) {
      found.push({
        path: [setting, path],
        text: `The server itself answers at ${path}. Choose another path.`,
      });
    }
  }
  for (const [path, to] of Object.entries(config.redirects)) {
    if (path.replace(/\/$/, '') !== to.replace(/\/$/, '')) continue;
    found.push({ path: ['redirects', path], text: `${path} redirects to itself. Remove it.` });
  }
  return found;
}

/** The settings in effect: a flag, else the environment, else the config file, else the default. */
export function loadConfig(options: LoadOptions = {}): Config {
  const { env = process.env, flags = [] } = options;
  const dir = resolve(options.dir ?? '.');
  checkFolder(dir);
  const file: ConfigFile | undefined = readConfigFile(join(dir, CONFIG_FILE));

  const written = normalize(settingsSchema, file?.settings ?? {});
  const given = normalize(settingsSchema, options.settings ?? {});
  const input = written.settings;
  const sources: Record<string, string> = {};
  for (const [path] of leaves(input)) sources[path.join('.')] = `${CONFIG_FILE}:${file?.lineOf(path)}`;

  const outside = new Map<string, string>();
  const apply = (path: string[], value: unknown, source: string): void => {
    if (value === undefined) return;
    let holder: unknown = input;
    for (const key of path.slice(0, -1)) if (isObject(holder)) holder = holder[key] ??= {};
    // A section of the wrong type stays as it is, to be reported.
    if (!isObject(holder) || (isObject(value) && isObject(holder[path.at(-1)!]))) return;
    holder[path.at(-1)!] = value;
    outside.set(path.join('.'), source);
  };
  for (const { setting, value, source } of fromEnvironment(env)) apply(setting.split('.'), value, source);
  for (const [path, value] of leaves(given.settings)) apply(path, value, 'options');
  for (const { setting, value, source } of flags) apply(setting.split('.'), value, source);

  const result = v.safeParse(settingsSchema, normalize(settingsSchema, input).settings, {
    abortPipeEarly: true,
  });
  const problems = result.success ? conflicts(result.output) : result.issues.map(describeIssue);
  problems.push(...written.problems, ...given.problems);
  problems.push(...leaves(input).flatMap(([path, value]) => listInPlaceOfSection(path, value)));
  if (!result.success || problems.length > 0) {
    const place = (path: Problem['path']): string =>
      [...outside].find(([name]) => `${path.join('.')}.`.startsWith(`${name}.`))?.[1] ??
      (file ? `${CONFIG_FILE}:${file.lineOf(path)}` : 'options');
    throw new ConfigError(problems.map(({ path, text }) => `${place(path)}: ${text}`));
  }

  const config = result.output;
  // Choosing the engine is a request to run it.
  if (config.engine === 'session') config.sessions.enabled = true;
  return {
    ...config,
    basePath: `/${config.basePath}/`.replace(/\/+/g, '/'),
    dir,
    password: options.password ?? (env.PROXYCTL_PASSWORD || undefined),
    sources: { ...sources, ...Object.fromEntries(outside) },
  };
}
