// What to do about each path that will be 404.
import { posix } from 'node:path';
import type { NextSteps } from '../report.js';
import type { Missing } from './index.js';

/** More paths than this in one folder are told as one. */
const MAX_IN_FOLDER = 4;

function adviceOn({ path, kind, handledBy }: Missing): string {
  const hasExtension = posix.extname(path) !== '';
  if (handledBy && hasExtension)
    return `${handledBy} made it. Save it as public${path}, or start the old server and add --old-url.`;
  if (handledBy && kind === 'page')
    return `${handledBy} had a route for it. Name its page in "routes", or start the old server and add --old-url.`;
  if (handledBy || (kind === 'file' && !hasExtension))
    return 'It needs server code. Keep that in a server of your own, with proxyctl attached: see docs/api.md.';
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
    return [
      `${folder}…  ${group.length} paths, such as ${path}  (${by})`,
      `    ${origin}Put the files under public${folder}, or add "${folder}": "<their folder>" to "mounts".`,
    ];
  });
  return lines.length > 0 ? [['These paths will be 404', lines]] : [];
}
