import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import { codeOf, messageOf, UserError } from '../../errors.js';

/** Where a whole project keeps its pages. A build's output comes before its sources. */
const ROOTS = ['.', 'dist', 'build', 'public', 'static', 'www'];
/** Everything in public/ is served, and these are not for visitors. */
const PRIVATE =
  /^(node_modules|package(-lock)?\.json|yarn\.lock|pnpm-lock\.yaml|bun\.lockb?|.*\.(pem|key))$/i;

export interface FrontEnd {
  files: Map<string, Buffer>;
  /** What was not taken in. */
  leftOut: string[];
}

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

function readFolder(root: string, target: string): FrontEnd {
  const found: FrontEnd = { files: new Map(), leftOut: [] };
  const visit = (folder: string, prefix: string, above: string[]): void => {
    for (const name of readdirSync(folder).sort()) {
      const path = join(folder, name);
      if (path === target) continue;
      const stats = statSync(path, { throwIfNoEntry: false });
      const real = stats && realpathSync(path);
      // A link may lead to a secret elsewhere, or in a circle.
      const inside = real?.startsWith(root + sep) && !real.slice(root.length).includes(`${sep}.`);
      if (!real || !inside || above.includes(real) || PRIVATE.test(name) || name === CONFIG_FILE) {
        found.leftOut.push(prefix + name);
      } else if (stats.isDirectory()) {
        visit(path, `${prefix}${name}/`, [...above, real]);
      } else if (stats.isFile()) {
        found.files.set(prefix + name, readFileSync(path));
      }
    }
  };
  visit(root, '', []);
  return found;
}

/** Reads a front end from its folder, its project's folder or one HTML file. `target` may lie inside it. */
export function readFrontEnd(from: string, target: string): FrontEnd {
  const refuse = (problem: string, fix: string): never => {
    throw new UserError(`--from: ${problem}.`, fix, 2);
  };
  const GIVE = 'Give the folder that holds index.html, or one HTML file.';
  try {
    if (!statSync(from).isDirectory()) {
      if (!/\.html?$/i.test(from)) refuse(`${from} is not an HTML file`, GIVE);
      return { files: new Map([['index.html', readFileSync(from)]]), leftOut: [] };
    }
    const root = ROOTS.map((name) => resolve(from, name)).find((dir) => isFile(join(dir, 'index.html')));
    if (!root) return refuse(`there is no index.html in ${from}`, GIVE);
    const real = realpathSync(root);
    return readFolder(real, target.startsWith(root + sep) ? real + target.slice(root.length) : target);
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (codeOf(error) === 'ENOENT') refuse(`there is no ${from}`, GIVE);
    return refuse(`cannot read ${basename(from)}: ${messageOf(error)}`, 'Check its permissions.');
  }
}
