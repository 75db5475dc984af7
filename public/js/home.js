import { $, h } from './dom.js';

export const HOME = 'proxyctl://home';
export const SITE_NAME = document.title;

/** A special page is one string of HTML, so the theme (the first style sheet) is copied into it. */
export function homePage(manifest) {
  const page = document.implementation.createHTMLDocument(SITE_NAME);
  page.documentElement.lang = document.documentElement.lang;
  page.head.append(h('style', {}, ...[...document.styleSheets[0].cssRules].map((rule) => rule.cssText)));
  page.body.append($('#home-page').content.cloneNode(true));
  page.querySelector('#name')?.append(SITE_NAME);
  page.querySelector('#demo')?.setAttribute('href', manifest.probeUrl);
  return `<!doctype html>${page.documentElement.outerHTML}`;
}
