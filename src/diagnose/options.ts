import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { UserError } from '../errors.js';
import { GROUPS, type Group } from '../protocol/checks.js';
import type { DoctorOptions } from './types.js';

/** The options, checked. One of `dir` and `url` is set. */
export interface Call {
  dir?: string;
  url?: string;
  /** The `Authorization` header for a user and password in the URL. */
  basic?: string;
  password?: string;
  /** All that must stay out of the report. */
  secrets: string[];
  browser?: string | false;
  only: readonly Group[];
  site?: URL;
  overridesFor(page: string): { wisp?: string; bare?: string; sw?: string };
  fix: boolean;
  /** Milliseconds for the whole run, and for one request. */
  deadline: number;
  timeout: number;
  env: NodeJS.ProcessEnv;
  step(text: string): void;
}

const wrong = (message: string, fix: string): never => {
  throw new UserError(message, fix, 2);
};

const shown = (text: string): string => `"${text.replace(/\/\/[^/]*@/, '//')}"`;

function webUrl(text: string, what: string): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  return wrong(
    `${what} ${shown(text)} is not an http(s) URL.`,
    'Write it in full, such as https://proxy.example/.',
  );
}

function readTarget(target: string): URL | string {
  if (/^[a-z][\w+.-]*:\/\//i.test(target)) return webUrl(target, 'The target');
  const stats = statSync(target || '.', { throwIfNoEntry: false });
  if (stats?.isDirectory()) return resolve(target);
  if (stats) return wrong(`${target} is a file.`, "Give the project's folder, or the URL of a site.");
  const scheme = /^(localhost|127\.)/.test(target) ? 'http' : 'https';
  const isHost = /^(localhost|[\w-]+(\.[\w-]+)+)(:\d+)?(\/|$)/.test(target);
  return wrong(
    `There is no folder ${shown(target)}.`,
    isHost ? `For a site, write ${scheme}://${target}.` : 'Give a folder or a URL.',
  );
}

function readBrowser(browser: string | false | undefined): string | false | undefined {
  if (typeof browser !== 'string') return browser;
  try {
    accessSync(browser, constants.X_OK);
    if (statSync(browser).isFile()) return resolve(browser);
  } catch {
    // Reported below.
  }
  return wrong(`There is no program at ${shown(browser)}.`, 'Give the path of Chrome, Chromium or Edge.');
}

function readOverride(
  flag: string,
  value: string | undefined,
  schemes: RegExp,
): (page: string) => string | undefined {
  if (
    value !== undefined &&
    !(value.startsWith('/') || (schemes.test(value) && URL.canParse(value)) || /^[\w./-]+\.m?js$/.test(value))
  ) {
    wrong(
      `${flag} ${shown(value)} is not a URL.`,
      `Give a URL, or a path such as /${flag === '--sw' ? 'sw.js' : `${flag.slice(2)}/`}.`,
    );
  }
  return (page) => (value && URL.canParse(value, page) ? new URL(value, page).href : undefined);
}

export function readCall(options: DoctorOptions): Call {
  const { only = GROUPS, timeout = 45, fix = false, onProgress = () => {} } = options;
  const target = readTarget(String(options.target ?? '.'));
  const unknown = only.find((group) => !GROUPS.includes(group));
  if (unknown !== undefined || only.length === 0)
    wrong(`"${unknown ?? ''}" is not a group of checks.`, `The groups are ${GROUPS.join(', ')}.`);
  if (!(timeout > 0 && timeout <= 600))
    wrong('The timeout must be a number of seconds, up to 600.', 'Try --timeout 90.');
  if (fix && typeof target !== 'string')
    wrong("--fix works on a project's folder, not on a URL.", 'Run it where the project is.');

  const wisp = readOverride('--wisp', options.wisp, /^(ws|http)s?:\/\//i);
  const bare = readOverride('--bare', options.bare, /^https?:\/\//i);
  const sw = readOverride('--sw', options.sw, /^https?:\/\//i);
  const password =
    options.password ?? (typeof target === 'string' ? process.env.PROXYCTL_PASSWORD : undefined);
  const call: Call = {
    password: password || undefined,
    secrets: [password, process.env.PROXYCTL_PASSWORD, process.env.PROXYCTL_METRICS_TOKEN].filter(
      (secret) => secret !== undefined,
    ),
    browser: readBrowser(options.browser),
    only,
    site: options.site === undefined ? undefined : webUrl(options.site, '--site'),
    overridesFor: (page) => ({
      wisp: wisp(page)?.replace(/^http/, 'ws'),
      bare: bare(page)?.replace(/\/(v3\/?)?$|(?<!\/)$/, '/'),
      sw: sw(page),
    }),
    fix,
    deadline: Math.ceil(timeout * 1000),
    // 10 s of the usual 45. A short run still gives one request time enough.
    timeout: Math.ceil(Math.max(timeout / 4.5, Math.min(10, timeout / 2)) * 1000),
    env: { ...process.env, PROXYCTL_PASSWORD: password },
    step: onProgress,
  };
  if (typeof target === 'string') return { ...call, dir: target };
  if (target.username || target.password) {
    const pair = Buffer.from(`${unescape(target.username)}:${unescape(target.password)}`).toString('base64');
    call.basic = `Basic ${pair}`;
    call.secrets.push(pair, unescape(target.password));
  }
  Object.assign(target, { username: '', password: '', hash: '' });
  return { ...call, url: target.href };
}
