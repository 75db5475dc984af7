// The fixtures that a release wrote, and a way to run any built checkout: that release's, or this one.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { listening, repoRoot, start } from '../helpers/cli.js';

export const FIXTURES = fileURLToPath(new URL('fixtures/0.1.0/', import.meta.url));

const DAY = 86_400_000;

export function checkout(root) {
  const run = (args, options) => start(process.execPath, [join(root, 'bin/proxyctl.js'), ...args], options);
  return {
    root,
    cli: (args, options) => run(args, options).done,
    serve: (t, args, options) => listening(t, run(['serve', '--port', '0', ...args], options)),
    load: (path) => import(pathToFileURL(join(root, 'dist', path))),
    json: (path) => JSON.parse(readFileSync(join(root, path), 'utf8')),
  };
}

export const today = checkout(repoRoot);

export function fixture(name) {
  return JSON.parse(readFileSync(join(FIXTURES, `${name}.json`), 'utf8'));
}

/**
 * A fixture with each of its times moved on by its age, as if it had been written just now. Otherwise its
 * cookies and sessions would expire, and the test with them.
 */
export function renewed(name) {
  const { writtenAt, ...data } = fixture(name);
  const age = Date.now() - writtenAt;
  const shift = (time) => (time > writtenAt - DAY && time < writtenAt + 500 * DAY ? time + age : time);
  const text = JSON.stringify(data)
    .replace(/\b\d{13}\b/g, (digits) => shift(Number(digits)))
    .replace(/\d{4}-\d\d-\d\dT[\d:.]{12}Z/g, (date) => new Date(shift(Date.parse(date))).toISOString());
  return JSON.parse(text);
}

export function writeFixture(name, data) {
  const path = join(FIXTURES, `${name}.json`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${JSON.stringify(data, null, 2)}\n`);
}

/** The text of each file under a folder, by its path. A file that `keep` refuses is listed as null. */
export function readTree(dir, keep = () => true) {
  const paths = readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(dir, join(entry.parentPath, entry.name)))
    .sort();
  return Object.fromEntries(
    paths.map((path) => [path, keep(path) ? readFileSync(join(dir, path), 'utf8') : null]),
  );
}

/** What `readTree` gave, with a stand-in for each file that is too large to keep in git. */
export function withStandIns(tree) {
  return Object.fromEntries(Object.entries(tree).map(([path, text]) => [path, text ?? 'stand-in']));
}
