// Both engines look for `url(…)` with a pattern that a bracket in a URL defeats, and know nothing of selectors.
import { mapAttributeSelectors, mapCssUrls } from '../../../web/rewrite/css.js';
import type { Rewrite } from './urls.js';

/** `a[href="/x"]` is to match the URL that the site wrote, which is kept in an attribute named with `shadow`. */
export function rewriteSelectors(css: string, shadow: string): string {
  if (!/\[\s*(href|src|action)\s*[~|^$*=]/i.test(css) || css.includes(shadow)) return css;
  return mapAttributeSelectors(css, (name, test) =>
    /^(href|src|action)$/.test(name) && test.includes('=')
      ? `:is([${shadow}${name}${test}],[${name}${test}]:where(:not([${shadow}${name}])))`
      : undefined,
  );
}

export const rewriteCss = (css: unknown, shadow: string, rewrite: Rewrite): string =>
  rewriteSelectors(mapCssUrls(String(css), rewrite), shadow);

const REWRITTEN_SELECTOR = /:is\(\[[^\]]*-attr-[^\]]*\], ?(\[[^\]]*\]):where\(:not\([^)]*\)\)\)/g;

/** Undoes `rewriteCss`, but that URLs stay absolute. */
export const restoreCss = (css: unknown, realUrl: Rewrite): string =>
  mapCssUrls(String(css), realUrl).replace(REWRITTEN_SELECTOR, '$1');
