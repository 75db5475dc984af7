import { readdirSync, readFileSync } from 'node:fs';
import { extname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HTML, Refusal, send, TEXT, type Visit } from './exchange.js';

const TYPES: Record<string, string> = {
  '.html': HTML,
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
};

let cache: Map<string, string> | undefined;

/** The text of every file in www/, by its path on the site. No request ever names a file on disk. */
export function siteFiles(): Map<string, string> {
  const root = fileURLToPath(new URL('www', import.meta.url));
  return (cache ??= new Map(
    readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((path) => extname(path) in TYPES)
      .sort()
      .map((path) => [`/${path.replaceAll(sep, '/')}`, readFileSync(join(root, path), 'utf8')]),
  ));
}

/** Sends a file with each `__NAME__` filled in. `values` go in as they are, so the caller escapes them. */
export function sendFile(visit: Visit, path: string, values: Record<string, string> = {}): void {
  const text = siteFiles().get(path);
  if (text === undefined) throw new Refusal(404, 'The probe site has no such page.');
  const body = fill(text, { ...origins(visit), ...values });
  send(visit.response, TYPES[extname(path)] ?? TEXT, body);
}

export function origins({ url, other }: Visit): Record<string, string> {
  return { ORIGIN: url.origin, OTHER: other };
}

export function fill(text: string, values: Record<string, string>): string {
  return text.replace(/__([A-Z]+)__/g, (mark, name: string) => values[name] ?? mark);
}

export function serveFile(visit: Visit): void {
  sendFile(visit, visit.url.pathname);
}
