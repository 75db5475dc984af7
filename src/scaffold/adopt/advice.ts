// What the user is told: what was done, and what to do about each path that will be 404.
import { posix } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import type { NextSteps } from '../report.js';
import type { Plan } from './plan.js';
import type { Source } from './read.js';
import type { Request } from './requests.js';
import type { OldServer } from './server/index.js';
import { STOCK_PATH } from './stock.js';

/** A path that the front end asks for, and that nothing will serve. */
export interface Missing extends Request {
  /** The old server's file, if that had code for the path. */
  handledBy?: string;
}

interface Findings {
  plan: Plan;
  source: Source;
  server: OldServer | undefined;
  /** Folders that the server serves, and that are not there. */
  absent: string[];
  missing: Missing[];
}

const ATTACH = 'Keep that in a server of your own, with proxyctl attached: see docs/api.md.';
const SECTION_KEYS: Record<string, string> = { wisp: '.paths', bare: '.paths', sessions: '.enabled' };

const some = (names: string[]): string =>
  names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');

/** The old server's routes that nothing here stands in for, and that are not listed as missing. */
function routesLeftBehind({ plan, server, missing }: Findings): string[] {
  if (!server) return [];
  const carried = [...plan.routes.keys(), ...missing.map(({ path }) => path)];
  const told = new Set(carried.map((path) => server.app.routeFor(path)));
  return server.app.namedRoutes.filter((route) => !told.has(route) && !plan.serves(route));
}

export function notesOn(findings: Findings): string[] {
  const { plan, source, server, absent } = findings;
  const keys = Object.keys(plan.settings).map((key) => `"${key}${SECTION_KEYS[key] ?? ''}"`);
  const copies = [...plan.files.keys()].filter((path) => STOCK_PATH.test(path) && plan.builtIn.has(path));
  const login = [...(server?.app.modules.packages ?? [])].find((name) => /auth|passport/.test(name));
  const routes = routesLeftBehind(findings);
  return [
    server && `Read ${server.entry}, without running it, for what the old server did.`,
    keys.length > 0 && `${CONFIG_FILE} now has ${keys.join(', ')}`,
    plan.packages.size > 0 &&
      `Its own packages are dependencies: ${[...plan.packages].map((each) => each.join('@')).join(', ')}`,
    source.leftOut.length > 0 && `Left out, since public/ is served to everyone: ${some(source.leftOut)}`,
    copies.length > 0 && `Its own ${some(copies)} will be served in place of proxyctl's patched ones.`,
    login && `The old server can ask for a login (${login}). For one here, set PROXYCTL_PASSWORD.`,
    absent.length > 0 &&
      `${server!.entry} serves folders that are not there: ${some([...new Set(absent)])}. If a build makes them, run it and move in again.`,
    routes.length > 0 && `${server!.entry} also has code for ${some(routes)}, which will be 404. ${ATTACH}`,
    ...[...plan.foreignRelays].map(
      ([url, file]) => `public/${file} names the relay ${url}. This project's own is at /wisp/.`,
    ),
    ...new Set(plan.notes),
  ].filter((note) => typeof note === 'string');
}

/** More paths than this in one folder are told as one. */
const MAX_IN_FOLDER = 4;

const isApi = ({ path, kind }: Missing): boolean => kind === 'data' && posix.extname(path) === '';

function adviceOn(missing: Missing): string {
  const { path, kind, handledBy } = missing;
  const hasExtension = posix.extname(path) !== '';
  if (handledBy && hasExtension)
    return `${handledBy} had code for it. Save it as public${path}, or start the old server and add --old-url.`;
  if (handledBy && kind === 'page')
    return `${handledBy} had a route for it. Name its page in "routes", or start the old server and add --old-url.`;
  if (handledBy || isApi(missing)) return `It needs server code. ${ATTACH}`;
  if (kind === 'page' && !hasExtension)
    return `Add "${path}": "<its page>.html" to "routes", or remove the link.`;
  const generated = kind === 'script' ? ' If the old server generates it, start that and add --old-url.' : '';
  return `Put it at public${path}, or remove the reference.${generated}`;
}

export function missingPaths(missing: Missing[]): NextSteps {
  const groups = new Map<string, Missing[]>();
  for (const each of missing) {
    const folder = /^\/[^/]+\//.exec(each.path)?.[0] ?? each.path;
    groups.set(folder, [...(groups.get(folder) ?? []), each]);
  }
  const lines = [...groups].flatMap(([folder, group]) => {
    if (group.length <= MAX_IN_FOLDER)
      return group.flatMap((each) => [`${each.path}  (${each.by})`, `    ${adviceOn(each)}`]);
    const { path, by, handledBy } = group[0]!;
    const origin = handledBy ? `${handledBy} had code for them. ` : '';
    const advice = group.every(isApi)
      ? `They need server code. ${ATTACH}`
      : `${origin}Put the files under public${folder}, or add "${folder}": "<their folder>" to "mounts".`;
    return [`${folder}…  ${group.length} paths, such as ${path}  (${by})`, `    ${advice}`];
  });
  return lines.length > 0 ? [['These paths will be 404', lines]] : [];
}
