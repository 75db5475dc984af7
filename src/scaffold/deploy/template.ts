import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../package.js';

const PLACEHOLDER = /__([A-Z]+(?:_[A-Z]+)*)__/g;

export type Values = Record<string, string | number | undefined>;

/** Fills each `__NAME__` of a file in templates/deploy/. A line whose value is undefined is left out. */
export function fill(template: string, values: Values): string {
  return readFileSync(join(packageRoot, 'templates/deploy', template), 'utf8')
    .split(/\r?\n/)
    .filter((line) => [...line.matchAll(PLACEHOLDER)].every(([, name]) => values[name!] !== undefined))
    .join('\n')
    .replace(PLACEHOLDER, (_, name: string) => String(values[name]))
    .replace(/\n{3,}/g, '\n\n');
}
