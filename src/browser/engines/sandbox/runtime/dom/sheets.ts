// Turns a style sheet's file into a blob for the browser, and knows which sheets the page is waiting for.
import { decode, styleEncoding } from '../../../../../web/charset.js';
import { mapCssUrls } from '../../../../../web/rewrite/css.js';
import { isLocal } from '../../rewrite/attributes.js';
import { objectUrl } from '../blob-urls.js';
import { here, resolve, timed } from '../context.js';
import { download, patiently, type File } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';

export const PLACEHOLDER = 'data:,#';
const EMPTY_SHEET = 'data:text/css,';

/** The URL of each sheet, by that of its blob. */
export const sheetUrls = new Map<string, string>();
const blocking = new Set<Promise<void>>();

export const needsPatching = (css: string): boolean =>
  /url\((?!["']?(?:data:[^,]|#))|image-set\(|@import|:target|\[src/i.test(css);

export function placeholderFor(url: string, base?: string): string | undefined {
  return isLocal(url) ? undefined : PLACEHOLDER + (resolve(url, base)?.href ?? '');
}

/** Scripts and the body wait for these. Gives nothing when there are none. */
export function sheetsLoaded(): Promise<unknown> | undefined {
  return blocking.size > 0 ? Promise.all(blocking) : undefined;
}

export function blockOn(work: Promise<unknown>, began?: number): void {
  const waiting: Promise<void> = patiently(work, began).then(() => void blocking.delete(waiting));
  blocking.add(waiting);
  holdLoad(work);
}

/** Gives a blob of a sheet that imports only blobs, and whether `patchSheet` has work to do on it. */
export async function localSheet(
  file: File,
  above: string[] = [],
  fallback: string = here.encoding,
): Promise<{ local: string; isPlain: boolean }> {
  const { bytes, type, url } = file;
  const encoding = styleEncoding(bytes, type, fallback);
  const source = decode(bytes, encoding);
  const base = url.startsWith('http') ? url : here.base();
  const imports: Promise<{ local: string; isPlain: boolean } | undefined>[] = [];
  const importOne = async (href?: string) =>
    href && ![url, ...above].includes(href)
      ? localSheet(await download(href, { destination: 'style' }), [url, ...above], encoding)
      : undefined;
  let css = timed('css', base, () =>
    /url\(|image-set\(|@import/i.test(source)
      ? mapCssUrls(source, (named, isImport) => {
          if (!isImport) return placeholderFor(named, base);
          imports.push(importOne(resolve(named, base)?.href).catch(() => undefined));
        })
      : source,
  );
  const imported = await Promise.all(imports);
  const isPlain = !needsPatching(css) && imported.every((sheet) => sheet?.isPlain ?? true);
  if (imported.length > 0)
    css = mapCssUrls(css, (_, isImport) => (isImport ? (imported.shift()?.local ?? EMPTY_SHEET) : undefined));
  const local = objectUrl(new Blob([css], { type: 'text/css;charset=utf-8' }));
  sheetUrls.set(local, url);
  return { local, isPlain };
}
