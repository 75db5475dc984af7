import { fetchModule } from '../modules.js';
import { fire, later } from '../natives.js';
import { createPreloads, localUrl, type File } from '../net/resources.js';
import { dom } from './natives.js';
import { preloadScript } from './scripts.js';
import { attributeOf, Loads, urlOf } from './shadows.js';
import { blockOn, localSheet } from './sheets.js';
import { patchSheet } from './styles.js';

const files = createPreloads('style');
export const preloadSheet = files.preload;
const loads = new Loads();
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
