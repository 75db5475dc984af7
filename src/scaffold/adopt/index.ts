// --from: works out a project that serves a front end as its old server did.
import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { loadConfig } from '../../config/load.js';
import type { Settings } from '../../config/schema.js';
import { codeOf, messageOf, UserError } from '../../errors.js';
import type { EngineName } from '../../protocol/names.js';
import { statOf } from '../../server/assets/folder.js';
import { siteFiles } from '../../server/assets/site-files.js';
import { packageRoot } from '../../package.js';
import type { Files } from '../choices.js';
import { notesOn, type Missing } from './advice.js';
import { Demand } from './demand.js';
import { addGlue, awaitWorker } from './glue.js';
import { OldSite } from './old-site.js';
import { Packages } from './packages.js';
import { Plan } from './plan.js';
import { Source } from './read.js';
import type { Request } from './requests.js';
import { RunningSite } from './running.js';
import { readServer, type OldServer } from './server/index.js';

export interface AdoptOptions {
  /** A front end that has no proxy code yet gets Ultraviolet's globals in place of a ProxyFrame. */
  classic?: boolean;
  /** Where the old server is running. */
  oldUrl?: string;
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
  /** The same, with what a browser was seen to ask for in vain. */
  revise(seen: Request[]): Promise<Adopted>;
  /** The same, with none of our files standing in for a package of its own. */
  withOwnPackages(): Adopted;
}

const GIVE = "Give the project's folder, the folder that holds index.html, or one HTML file.";

function refuse(problem: string, fix: string): never {
  throw new UserError(`--from: ${problem}.`, fix, 2);
}

function whyNoPage(source: Source, { absent }: OldSite, server: OldServer | undefined): string {
  const hasBuild =
    source.packageJson.scripts?.build ??
    source.names('').find((name) => /^(vite|astro)\.config\./.test(name));
  const isBuilt = server?.app.folders.some(
    ({ dir }) => /\b(dist|build)\b/.test(dir) && !/node_modules/.test(dir) && !absent.includes(dir),
  );
  const ask = 'If its server makes the page, start that and add --old-url.';
  return hasBuild && !isBuilt
    ? `Build it first, as with "npm run build": --from runs none of its code. ${ask}`
    : `${GIVE} ${ask}`;
}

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

  const running = options.oldUrl === undefined ? undefined : await RunningSite.open(plan, options.oldUrl);
  const demand = new Demand(plan, oldSite, packages, running);
  await demand.meet([]);
  if (!plan.serves('/')) refuse(`there is no index.html in ${from}`, whyNoPage(source, oldSite, server));
  const hadRelay = [...(server?.app.modules.packages ?? [])].some((name) =>
    /wisp|bare-server|proxy-bootstrap/.test(name),
  );
  const engine = addGlue(plan, { classic: options.classic ?? false, complete: hadRelay });
  // At its own prefixes the server does this by itself.
  const own = [defaults.scramjet.prefix, defaults.ultraviolet.prefix];
  if (engine)
    awaitWorker(
      plan,
      demand.prefixes.filter((prefix) => !own.some((each) => each.startsWith(prefix))),
    );

  const result = (): Adopted => {
    const missing = demand.unmet.map((request) => ({
      ...request,
      handledBy: server?.app.routeFor(request.path) && server.entry,
    }));
    return {
      files: new Map(plan.files),
      settings: plan.settings,
      packages: Object.fromEntries(plan.packages),
      engine,
      notes: notesOn({ plan, source, server, absent: oldSite.absent, missing }),
      missing,
      revise: (seen) => demand.meet(seen).then(result),
      withOwnPackages() {
        packages.restoreOwn();
        return result();
      },
    };
  };
  return result();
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
