// Places in markup where addresses stand among other text.
import { FOLDER_PATH } from './wire.js';

export type Rewrite = (url: string) => string;

/** A name for the import map to resolve, such as `react`. */
export const isBare = (specifier: string): boolean => !/^\.{0,2}\/|^[a-z][\w+.-]*:/i.test(specifier);

export const isScriptType = (type = ''): boolean => /^\s*$|module|(java|ecma)script/i.test(type);

export function rewriteSrcset(srcset: string, rewrite: Rewrite): string {
  // An address may hold commas, but not at its ends.
  return String(srcset).replace(
    /([^\s,](?:\S*[^\s,])?)(,|[^,]*)/g,
    (_, url: string, rest: string) => rewrite(url) + rest,
  );
}

/** The value of a Refresh header or of its meta element. */
export function rewriteRefresh(content: string, rewrite: Rewrite): string {
  const [, delay, , url] =
    /^\s*([\d.]+)\s*[;,\s]\s*(?:url\s*=\s*)?(["']?)(\S.*?)\2\s*$/is.exec(content) ?? [];
  return url ? `${delay}; url=${rewrite(url)}` : content;
}

type Specifiers = Record<string, unknown>;

/**
 * An encoded address cannot be extended, so an entry for a folder leads to a path that our worker resolves.
 * For the same reason no script lies inside a scope, so scopes' entries hold wherever the map has no other.
 */
export function rewriteImportMap(json: string, base: string | URL, prefix: string, rewrite: Rewrite): string {
  try {
    const map = JSON.parse(json) as { imports?: Specifiers; scopes?: Record<string, Specifiers> };
    const entries = [...Object.values(map.scopes ?? {}), map.imports ?? {}].flatMap(Object.entries);
    const imports = entries.map(([key, target]) => {
      if (typeof target !== 'string' || !URL.canParse(target, base)) return [key, target];
      if (!key.endsWith('/')) return [isBare(key) ? key : rewrite(key), rewrite(target)];
      return [key, `${prefix}${FOLDER_PATH}${encodeURIComponent(new URL(target, base).href)}/`];
    });
    return JSON.stringify({ imports: Object.fromEntries(imports) }).replaceAll('<', '\\u003c');
  } catch {
    // The browser reports a map that is wrong.
    return json;
  }
}
