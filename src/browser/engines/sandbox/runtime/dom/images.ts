import { withoutFragment } from '../../../../../web/url.js';
import { parseSrcset, type SrcSetDefinition } from 'srcset';
import { SHADOW, SHADOWED } from '../../rewrite/attributes.js';
import { here, resolve } from '../context.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { localUrl, originalUrl } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';
import { dom } from './natives.js';
import { attributeOf, Loads, tagOf, urlOf } from './shadows.js';

/** Makes the browser fail by itself, with its own event and its own broken image. */
export const BROKEN = 'data:,';
const SHOWN_TYPES = /^(?:image\/(?:a?png|jpe?g|gif|webp|avif|bmp|svg\+xml))?$/;

const loads = new Loads();
const lazy = new WeakMap<Element, () => void>();
const nearby = new IntersectionObserver(
  (entries) => {
    for (const { isIntersecting, target } of entries) {
      if (!isIntersecting) continue;
      nearby.unobserve(target);
      lazy.get(target)?.();
    }
  },
  { root: document, rootMargin: '1250px' },
);

function localImage(element: Element, url: URL | undefined): Promise<string> {
  const crossOrigin = dom.getAttribute(element, 'crossorigin');
  const { referrerPolicy } = element as Partial<HTMLImageElement>;
  return url
    ? localUrl(url, { destination: 'image', crossOrigin, referrerPolicy }).catch(() => BROKEN)
    : Promise.resolve(BROKEN);
}

function applies(source: Element): boolean {
  const media = dom.getAttribute(source, 'media');
  return SHOWN_TYPES.test(dom.getAttribute(source, 'type') ?? '') && (!media || matchMedia(media).matches);
}

/** The smallest candidate that is sharp on this screen, with the descriptor that gives it its size. */
function choose(image: HTMLImageElement): SrcSetDefinition | undefined {
  const siblings = image.parentElement instanceof HTMLPictureElement ? [...image.parentElement.children] : [];
  const sources = siblings
    .slice(0, Math.max(0, siblings.indexOf(image)))
    .filter((item) => item.localName === 'source' && applies(item));
  const owner = [...sources, image].find((item) => attributeOf(item, 'srcset')?.trim());
  if (!owner || dom.getAttribute(owner, `${SHADOW}srcset`) === null) return undefined;
  const candidates = parseSrcset(attributeOf(owner, 'srcset')!);
  const src = owner === image && attributeOf(image, 'src');
  if (src && candidates.every(({ width }) => !width)) candidates.push({ url: src });
  const slot = slotWidth(dom.getAttribute(owner, 'sizes') ?? '');
  const densityOf = ({ width, density = 1 }: SrcSetDefinition): number => (width ? width / slot : density);
  candidates.sort((a, b) => densityOf(a) - densityOf(b));
  const chosen = candidates.find((item) => densityOf(item) >= devicePixelRatio) ?? candidates.at(-1);
  return chosen && { url: chosen.url, density: densityOf(chosen) };
}

/** The width that `sizes` gives, where it is a plain length. Else the viewport's. */
function slotWidth(sizes: string): number {
  const viewport = innerWidth || screen.width;
  for (const size of sizes.split(',')) {
    const [, media, number, unit] = /^\s*(.*?)\s*([\d.]+)(px|vw|r?em)\s*$/.exec(size) ?? [];
    if (!unit || (media && !matchMedia(media).matches)) continue;
    return Number(number) * (unit === 'px' ? 1 : unit === 'vw' ? viewport / 100 : 16) || viewport;
  }
  return viewport;
}

function settled(image: HTMLImageElement): Promise<unknown> {
  return new Promise((done) =>
    ['load', 'error'].forEach((type) => dom.addListener(image, type, done, { once: true })),
  );
}

/** Setting a URL loads it again, also when it is the same. */
export function reloadImage(image: HTMLImageElement): void {
  loads.forget(image);
  loadImage(image);
}

export function loadImage(image: HTMLImageElement): void {
  const chosen = choose(image);
  const written = chosen?.url ?? dom.getAttribute(image, `${SHADOW}src`);
  if (written === null) return loads.forget(image);
  const url = resolve(written);
  const isLazy = (): boolean => image.loading === 'lazy';
  let shown: Promise<unknown> | undefined;
  const work = loads.begin(image, `${url} ${chosen?.density}`, async (isCurrent) => {
    // Scripts set `crossOrigin` and `loading` after `src`.
    await null;
    if (isLazy()) await new Promise<void>((go) => (lazy.set(image, go), nearby.observe(image)));
    const local = isCurrent() && (await localImage(image, url));
    if (!local || !isCurrent()) return;
    shown = settled(image);
    if (chosen && local !== BROKEN) return dom.setAttribute(image, 'srcset', `${local} ${chosen.density}x`);
    dom.removeAttribute(image, 'srcset');
    dom.setAttribute(image, 'src', local);
  });
  if (!isLazy()) holdLoad(work?.then(() => shown));
}

/** For the other attributes that name one image: `poster`, `background`, and SVG's `href`. */
export function loadPlainImage(element: Element): void {
  const names = SHADOWED.get(tagOf(element))?.filter(
    (name) => name !== 'src' || element instanceof HTMLInputElement,
  );
  const name = names?.find((item) => dom.getAttribute(element, SHADOW + item) !== null);
  if (!name) return loads.forget(element);
  const url = urlOf(element, name);
  const work = loads.begin(element, `${url}`, async (isCurrent) => {
    // Pages with a `<base>` name their own icons by their whole URL.
    const isOwn = url?.hash && withoutFragment(url.href) === withoutFragment(here.url.href);
    const local = isOwn ? url.hash : await localImage(element, url);
    if (!isCurrent()) return;
    if (name === 'xlink:href') dom.setAttributeNS(element, 'http://www.w3.org/1999/xlink', name, local);
    else dom.setAttribute(element, name, local);
  });
  holdLoad(work);
}

export function installImages(): void {
  const { prototype } = HTMLImageElement;
  hookProperty(prototype, 'complete', { get: (image, native) => !loads.pending(image) && native() });
  hookProperty(prototype, 'currentSrc', { get: (_, native) => originalUrl(native()) ?? native() });
  hookMethod(
    prototype,
    'decode',
    (image, _, native) => (lazy.get(image)?.(), loads.pending(image)?.then(() => native()) ?? native()),
  );
}
