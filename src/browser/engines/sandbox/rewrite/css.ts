import { mapAttributeSelectors, mapCssUrls, mapPseudos } from '../../../../web/rewrite/css.js';
import { SHADOW } from './attributes.js';

const STATES =
  /^:(?::|(?:hover|active|focus(?:-\w+)?|visited|checked|(?:in)?valid|disabled|open|before|after|first-l\w+)$)/;

export function urlsIn(css: string): string[] {
  const urls: string[] = [];
  mapCssUrls(css, (url) => void urls.push(url));
  return urls;
}

/** Makes `[src]`, `[href]` and `:target` match what the page set, and not what the element really has. */
export function mapSelector(selector: string): string {
  if (!/\[\s*(?:src|href)|:target/.test(selector)) return selector;
  const targeted = mapPseudos(selector, (pseudo) => (pseudo === ':target' ? `[${SHADOW}target]` : undefined));
  return mapAttributeSelectors(targeted, (name, test) =>
    /^(?:src|srcset|href)$/.test(name)
      ? `:is([${SHADOW}${name}${test}],:where(:not([${SHADOW}${name}]))[${name}${test}])`
      : undefined,
  );
}

/** A selector for the elements that a rule may come to style: without pseudo-elements and passing states. */
export function subjectsOf(selector: string): string {
  return mapPseudos(selector, (pseudo) => (STATES.test(pseudo) ? ':is(*)' : undefined));
}
