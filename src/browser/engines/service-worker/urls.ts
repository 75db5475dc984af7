// Places in markup where URLs stand among other text.
import { encodeQuery } from '../../../web/encode.js';
import { parseRefresh } from '../../../web/rewrite/attributes.js';
import { FOLDER_PATH } from './wire.js';

export type Rewrite = (url: string) => string;

/** In the service worker, of the pages that are being rewritten. */
export const pageEncodings = new Map<string, string | undefined>();

/** The engines write every query in UTF-8. */
export function inPageEncoding(url: string, page: { href: string }): string {
  return encodeQuery(url, globalThis.document?.characterSet ?? pageEncodings.get(page.href));
}

/** A name for the import map to resolve, such as `react`. */
export const isBare = (specifier: string): boolean => !/^\.{0,2}\/|^[a-z][\w+.-]*:/i.test(specifier);

/** The value of a Refresh header or of its meta element. */
export function rewriteRefresh(content: string, rewrite: Rewrite): string {
  const refresh = parseRefresh(content);
  return refresh?.url ? `${refresh.seconds}; url=${rewrite(refresh.url)}` : content;
}

type Specifiers = Record<string, unknown>;

/**
 * An encoded URL cannot be extended, so an entry for a folder leads to a path that our worker resolves.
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
