// --from: works out a project that serves a front end as its old server did.
import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import { loadConfig } from '../../config/load.js';
import type { Settings } from '../../config/schema.js';
import { codeOf, messageOf, UserError } from '../../errors.js';
import type { EngineName } from '../../protocol/names.js';
import { statOf } from '../../server/assets/folder.js';
import { siteFiles } from '../../server/assets/site-files.js';
import { packageRoot } from '../../package.js';
import type { Files } from '../choices.js';
import { addGlue } from './glue.js';
import { OldSite } from './old-site.js';
import { Packages } from './packages.js';
import { Plan } from './plan.js';
import { Source } from './read.js';
import { crawl, type Request } from './requests.js';
import { RunningSite } from './running.js';
import { readServer, type OldServer } from './server/index.js';
import { STOCK_PATH } from './stock.js';

export interface AdoptOptions {
  /** A front end that has no proxy code yet gets Ultraviolet's globals in place of a ProxyFrame. */
  classic?: boolean;
  /** Where the old server is running. */
  oldUrl?: string;
  /** What a browser was seen to ask for. */
  seen?: Request[];
}

/** A path that the front end asks for, and that nothing will serve. */
export interface Missing extends Request {
  /** The old server's file, if that had code for the path. */
  handledBy?: string;
}

export interface Adopted {
  files: Files;
  settings: Settings;
  /** The front end's own dependencies, with their versions. */
  packages: Record<string, string>;
  /** The engine that the front end is written for, if it names one. */
  engine?: EngineName;
  /** What was done, in lines for the user. */
  notes: string[];
  missing: Missing[];
}

const GIVE = "Give the project's folder, the folder that holds index.html, or one HTML file.";

function refuse(problem: string, fix: string): never {
  throw new UserError(`--from: ${problem}.`, fix, 2);
}

const some = (names: string[]): string =>
  names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');

/** The project around `dir`: the folder itself, or the one above if that holds a server that serves it. */
async function findProject(
  dir: string,
  target: string,
): Promise<{ source: Source; server?: OldServer; given?: string }> {
  const source = new Source(dir, target);
  const server = await readServer(source);
  if (server || !statOf(join(dir, '../package.json'))) return { source, server };
  const above = new Source(dirname(dir), target);
  const outer = await readServer(above);
  const given = basename(dir);
  return outer?.app.folders.some((folder) => folder.dir === given && folder.at === '/')
    ? { source: above, server: outer, given }
    : { source };
}

/** Fills in what the front end's own requests show, and gives those that stay unmet. */
async function meetRequests(
  plan: Plan,
  oldSite: OldSite,
  packages: Packages,
  { oldUrl, seen = [] }: AdoptOptions,
): Promise<Request[]> {
  const running = oldUrl === undefined ? undefined : await RunningSite.open(plan, oldUrl);
  const requests: Request[] = [];
  async function meet(request: Request): Promise<void> {
    const { path, kind } = request;
    requests.push(request);
    if (kind === 'wisp' || kind === 'bare') return plan.relay(kind, path);
    if (kind === 'prefix') return;
    if (!plan.serves(path)) oldSite.follow(path);
    if (!plan.serves(path)) packages.supply(request);
    if (!plan.serves(path) && (kind !== 'mention' || /\.\w+$/.test(path))) await running?.follow(path);
    if (plan.serves(path)) return;
    const page = `${path.slice(1).replace(/\/$/, '')}.html`;
    if (!plan.files.has(page)) return;
    if (path.endsWith('/')) plan.route(path, page);
    else plan.cleanUrls = true;
  }
  if (!plan.serves('/')) await running?.follow('/');
  for (const request of seen) await meet(request);
  const pages = [...plan.files.keys()]
    .filter((file) => /^[^/]+\.html?$/i.test(file))
    .map((file) => `/${file}`);
  await crawl(plan, ['/', ...plan.routes.keys(), ...pages, ...seen.map(({ path }) => path)], meet);
  // One request may show what an earlier one was for.
  for (const request of requests)
    if (/script|file/.test(request.kind) && !plan.serves(request.path)) packages.supply(request);

  const prefixes = requests
    .filter(({ kind, path }) => /prefix|wisp|bare/.test(kind) && path !== '/')
    .map(({ path }) => path);
  const wildcards = [...plan.routes.keys()]
    .filter((route) => route.endsWith('*'))
    .map((route) => route.slice(0, -1));
  const unmet = requests.filter(({ path, kind }) => {
    const covers = (prefix: string): boolean => path.startsWith(prefix);
    if (kind === 'page' && wildcards.some(covers)) return false;
    return (
      /page|script|file/.test(kind) && !plan.serves(path) && !(kind !== 'script' && prefixes.some(covers))
    );
  });
  return unmet.filter(({ path }, i) => unmet.findIndex((other) => other.path === path) === i);
}

function notesOn(plan: Plan, source: Source, server: OldServer | undefined): string[] {
  const copies = [...plan.files.keys()].filter((path) => STOCK_PATH.test(path) && plan.builtIn.has(path));
  const keys = Object.keys(plan.settings).map((key) =>
    /wisp|bare/.test(key) ? `"${key}.paths"` : `"${key}"`,
  );
  const login = [...(server?.app.modules.packages ?? [])].find((name) => /auth|passport/.test(name));
  return [
    server && `Read ${server.entry}, without running it, for what the old server did.`,
    keys.length > 0 && `${CONFIG_FILE} now has ${keys.join(', ')}`,
    plan.packages.size > 0 &&
      `Its own packages are dependencies: ${[...plan.packages].map((each) => each.join('@')).join(', ')}`,
    source.leftOut.length > 0 && `Left out, since public/ is served to everyone: ${some(source.leftOut)}`,
    copies.length > 0 &&
      `Its own ${some(copies)} will be served in place of proxyctl's. Delete them to get the patched ones.`,
    login && `The old server can ask for a login (${login}). For one here, set PROXYCTL_PASSWORD.`,
    ...[...plan.foreignRelays].map(
      ([url, file]) => `public/${file} names the relay ${url}. This project's own is at /wisp/.`,
    ),
  ].filter((note) => typeof note === 'string');
}

async function adoptFolder(from: string, target: string, options: AdoptOptions): Promise<Adopted> {
  const defaults = loadConfig({ dir: packageRoot, env: {} });
  const plan = new Plan(new Set((await siteFiles(defaults)).keys()));
  const isFolder = statSync(from).isDirectory();
  if (!isFolder && !/\.html?$/i.test(from)) refuse(`${from} is not an HTML file`, GIVE);
  const { source, server, given } = isFolder
    ? await findProject(resolve(from), target)
    : { source: new Source(dirname(resolve(from)), target) };
  const packages = new Packages(plan, source);
  const oldSite = new OldSite(plan, source, packages, server);
  if (isFolder) oldSite.read(given);
  else plan.files.set('index.html', readFileSync(from));

  const unmet = await meetRequests(plan, oldSite, packages, options);
  if (!plan.serves('/')) {
    const isBuilt =
      source.packageJson.scripts?.build ??
      source.names('').find((name) => /^(vite|astro)\.config\./.test(name));
    const build = isBuilt && 'Build it first, as with "npm run build": --from runs none of its code.';
    refuse(
      `there is no index.html in ${from}`,
      build || `${GIVE} If its server makes the page, start that and add --old-url.`,
    );
  }
  const hadRelay = [...(server?.app.modules.packages ?? [])].some((name) =>
    /wisp|bare-server|proxy-bootstrap/.test(name),
  );
  const engine = addGlue(plan, { classic: options.classic ?? false, complete: hadRelay });
  return {
    files: plan.files,
    settings: plan.settings,
    packages: Object.fromEntries(plan.packages),
    engine,
    notes: [...notesOn(plan, source, server), ...new Set(plan.notes)],
    missing: unmet.map((request) => ({
      ...request,
      handledBy: server?.app.hasRoute(request.path) ? server.entry : undefined,
    })),
  };
}

/** Reads a project, its front end's folder or one HTML file. `target` is the new project's folder. */
export async function adopt(from: string, target: string, options: AdoptOptions = {}): Promise<Adopted> {
  try {
    return await adoptFolder(from, target, options);
  } catch (error) {
    if (error instanceof UserError || !codeOf(error)) throw error;
    if (codeOf(error) === 'ENOENT') refuse(`there is no ${from}`, GIVE);
    return refuse(`cannot read ${basename(from)}: ${messageOf(error)}`, 'Check its permissions.');
  }
}
