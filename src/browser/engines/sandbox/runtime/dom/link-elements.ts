import { decode, styleEncoding } from '../../../../../web/charset.js';
import { mapCssUrls } from '../../../../../web/rewrite/css.js';
import { here, resolve, timed } from '../context.js';
import { fetchModule } from '../modules.js';
import { objectUrl } from '../blob-urls.js';
import { fire, later } from '../natives.js';
import { createPreloads, download, localUrl, patiently, type File } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';
import { dom } from './natives.js';
import { preloadScript } from './scripts.js';
import { attributeOf, Loads, urlOf } from './shadows.js';
import { needsPatching, patchSheet, placeholderFor } from './styles.js';

const EMPTY_SHEET = 'data:text/css,';

const files = createPreloads('style');
export const preloadSheet = files.preload;
/** The URL of each sheet, by that of its blob. */
export const sheetUrls = new Map<string, string>();
const loads = new Loads();
const blocking = new Set<Promise<void>>();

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

async function applySheet(
  link: HTMLLinkElement,
  file: Promise<File>,
  isCurrent: () => boolean,
): Promise<void> {
  const sheet = await file.then(localSheet).catch(() => undefined);
  if (!isCurrent()) return;
  if (!sheet) return void fire(link, 'error');
  await new Promise<void>((done) => {
    // A link that is moved gets a new sheet.
    dom.addListener(
      link,
      'load',
      () => (sheet.isPlain || !link.sheet || patchSheet(link.sheet), done()),
      true,
    );
    dom.addListener(link, 'error', () => done());
    dom.setAttribute(link, 'href', sheet.local);
    if (link.disabled || !link.isConnected) done();
  });
}

/** Hints are followed where the file will be of use, and always get their event, since pages wait for them. */
async function followHint(link: HTMLLinkElement, url: URL, checks: object): Promise<void> {
  if (link.relList.contains('modulepreload')) await fetchModule(url.href);
  else if (!link.relList.contains('preload')) await new Promise<void>((done) => later(done));
  else if (link.as === 'script') preloadScript(url.href, checks);
  else if (link.as === 'style') preloadSheet(url.href, checks);
  else if (link.as === 'font') await localUrl(url, { destination: 'font' });
}

export function loadLink(link: HTMLLinkElement): void {
  const url = urlOf(link, 'href');
  const isSheet = link.relList?.contains('stylesheet');
  if (!url || !link.isConnected || !(isSheet || /preload|prefetch/i.test(link.rel))) return;
  const checks = { integrity: attributeOf(link, 'integrity'), crossOrigin: attributeOf(link, 'crossorigin') };
  void loads.begin(link, `${isSheet} ${url}`, async (isCurrent) => {
    if (!isSheet) {
      const outcome = await followHint(link, url, checks).then(
        () => 'load',
        () => 'error',
      );
      return later(() => fire(link, outcome));
    }
    const { file, began } = files.take(url.href, checks);
    const work = applySheet(link, file, isCurrent);
    if (!link.media || matchMedia(link.media).matches) blockOn(work, began);
    return work;
  });
}
