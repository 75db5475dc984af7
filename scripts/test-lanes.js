// Two browsers at once starve each other, but most tests need none, and many of those only wait.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The driver, another browser, or a command that may start one. A wrong guess only costs time. */
const STARTS_BROWSER = /\/driver\/browser|playwright|firefox|['`](doctor|inspect)['` ]|\bdoctor\(/;

function mayStartBrowser(file, seen = new Set()) {
  if (seen.has(file) || !existsSync(file)) return false;
  seen.add(file);
  const source = readFileSync(file, 'utf8');
  const helpers = [...source.matchAll(/from '(\.(?![./]*\/dist\/)[^']+)'/g)];
  return (
    STARTS_BROWSER.test(source) ||
    helpers.some(([, path]) => mayStartBrowser(join(dirname(file), path), seen))
  );
}

/** Runs the files in two lanes, of which only the first takes those that may start a browser. */
export async function inLanes(files, run) {
  const [browser, plain] = [true, false].map((wanted) =>
    files.filter((file) => mayStartBrowser(file) === wanted),
  );
  async function lane(...queues) {
    for (const queue of queues) while (queue.length > 0) await run(queue.shift());
  }
  await Promise.all([lane(browser, plain), lane(plain)]);
}
