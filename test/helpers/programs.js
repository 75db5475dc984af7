import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of a system program, or undefined. */
export function findProgram(name) {
  const dirs = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return dirs.map((dir) => join(dir, name)).find((path) => existsSync(path));
}

/** tap options for a test that needs system programs: it is skipped where one is missing, but never by .ci/run. */
export function needs(...names) {
  const missing = names.filter((name) => !findProgram(name)).join(' and ');
  if (missing && process.env.PROXYCTL_TEST_NO_SKIPS) throw new Error(`This test needs ${missing}.`);
  return missing ? { skip: `install ${missing} to run this` } : {};
}
