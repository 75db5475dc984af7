import { parseUrl } from '../../../../web/url.js';

type Entries = Map<string, string | undefined>;

/** By the URL of the modules that they apply to. The empty one applies to all. */
const scopes = new Map<string, Entries>();

function asUrl(specifier: string, base: string): string | undefined {
  return /^\.{0,2}\//.test(specifier) || URL.canParse(specifier)
    ? parseUrl(specifier, base)?.href
    : undefined;
}

function addEntries(scope: string, given: object, base: string): void {
  const entries: Entries = scopes.get(scope) ?? new Map();
  scopes.set(scope, entries);
  for (const [specifier, target] of Object.entries(given)) {
    const key = asUrl(specifier, base) ?? specifier;
    if (!entries.has(key)) entries.set(key, typeof target === 'string' ? asUrl(target, base) : undefined);
  }
}

/** The entries of an earlier map win. */
export function addImportMap(json: string, base: string): void {
  const map = JSON.parse(json) as { imports?: object; scopes?: Record<string, object> };
  addEntries('', map.imports ?? {}, base);
  for (const [scope, entries] of Object.entries(map.scopes ?? {}))
    addEntries(new URL(scope, base).href, entries, base);
}

/** The keys that are the text or a folder above it, longest first. */
function keysFor(text: string, map: Map<string, unknown>): string[] {
  const covers = (key: string): boolean => key === text || (/^$|\/$/.test(key) && text.startsWith(key));
  return [...map.keys()].filter(covers).sort((a, b) => b.length - a.length);
}

function lookUp(specifier: string, base: string): string | undefined {
  const url = asUrl(specifier, base);
  const name = url ?? specifier;
  for (const scope of keysFor(base, scopes)) {
    const entries = scopes.get(scope)!;
    const [key] = keysFor(name, entries);
    if (!key) continue;
    const target = entries.get(key);
    return target && key !== name ? parseUrl(name.slice(key.length), target)?.href : target;
  }
  return url;
}

export function resolveSpecifier(specifier: string, base: string): string {
  const url = lookUp(specifier, base);
  if (!url) throw new TypeError(`Failed to resolve module specifier "${specifier}".`);
  return url;
}
