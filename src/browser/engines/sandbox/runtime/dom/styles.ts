// The browser parses the page's CSS, and the URLs in it are then swapped in the CSSOM: first for a
// placeholder, and for a blob once some element needs the rule. So a sheet never waits for its images.
import { isLocal } from '../../rewrite/attributes.js';
import { mapCssUrls } from '../../../../../web/rewrite/css.js';
import { mapSelector, subjectsOf } from '../../rewrite/css.js';
import { loadFontSources } from '../apis/font-face.js';
import { resolve } from '../context.js';
import { original } from '../../../../runtime/hook.js';
import { later } from '../natives.js';
import { download, localUrl, originalUrl, patiently } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';
import { dom, findAll } from './natives.js';
import { blockOn, localSheet, needsPatching, PLACEHOLDER, placeholderFor } from './sheets.js';
import { isInUse } from './unicode-range.js';

/** With `var()` in a shorthand, its longhands read as empty. */
const SHORTHANDS = ['background', 'mask', 'border-image', 'list-style'];

const insertInSheet = original(CSSStyleSheet.prototype, 'insertRule');
const insertInGroup = original(CSSGroupingRule.prototype, 'insertRule');
const styleOf = original(HTMLElement.prototype, 'style', 'get');
const patched = new WeakSet<Element>();
/** Rules with placeholders, each with the test of whether it is needed yet. */
const waiting = new Map<CSSRule, () => boolean>();
const roots = new Set<WeakRef<ShadowRoot>>();
let timer: number | undefined;
let pause = 0;
let fonts: Promise<unknown> = Promise.resolve();

const behind = (url: string): string | undefined =>
  url.startsWith(PLACEHOLDER) ? url.slice(PLACEHOLDER.length) : undefined;

export function restoreCss<T extends string | null>(css: T): T {
  return (css?.includes('url("') ? mapCssUrls(css, (url) => behind(url) ?? originalUrl(url)) : css) as T;
}

function propertiesWithUrls(style: CSSStyleDeclaration): string[] {
  const names = [...style].filter((name) => style.getPropertyValue(name).includes('url('));
  return style.cssText.includes('var(')
    ? [
        ...names,
        ...SHORTHANDS.filter((name) => /url\(.*var\(|var\(.*url\(/s.test(style.getPropertyValue(name))),
      ]
    : names;
}

function change(style: CSSStyleDeclaration, name: string, map: (url: string) => string | undefined): void {
  const before = style.getPropertyValue(name);
  const after = mapCssUrls(before, map);
  if (after !== before) style.setProperty(name, after, style.getPropertyPriority(name));
}

/** Puts placeholders in a block of declarations, and gives the function that fetches what they stand for. */
function hold(style: CSSStyleDeclaration): (() => void) | undefined {
  const wanted: [name: string, placeholder: string][] = [];
  for (const name of propertiesWithUrls(style)) {
    change(style, name, (url) => {
      const placeholder = placeholderFor(url);
      if (behind(placeholder ?? url)) wanted.push([name, placeholder ?? url]);
      return placeholder;
    });
  }
  const fetchOne = async ([name, placeholder]: [string, string]): Promise<void> => {
    const local = await localUrl(new URL(behind(placeholder)!), { destination: 'image' }).catch(
      () => 'data:,',
    );
    change(style, name, (url) => (url === placeholder ? local : undefined));
  };
  return wanted.length > 0 ? () => holdLoad(Promise.all(wanted.map(fetchOne))) : undefined;
}

export const isPatched = (element: Element): boolean => patched.has(element);

export function patchInlineStyle(element: Element): void {
  if (!/url\(|image-set\(/i.test(dom.getAttribute(element, 'style') ?? '') || !('style' in element)) return;
  patched.add(element);
  hold(element instanceof HTMLElement ? styleOf(element) : element.style)?.();
}

function replaceRule(rule: CSSRule, text: string): CSSRule | undefined {
  const parent = (rule.parentRule ?? rule.parentStyleSheet) as CSSGroupingRule | CSSStyleSheet | null;
  const at = parent ? [...parent.cssRules].indexOf(rule) : -1;
  if (!parent || at < 0) return undefined;
  parent.deleteRule(at);
  (parent instanceof CSSStyleSheet ? insertInSheet : insertInGroup)(parent, text, at);
  return parent.cssRules[at];
}

function patchImport(rule: CSSImportRule): void {
  if (isLocal(rule.href)) return void (rule.styleSheet && patchSheet(rule.styleSheet));
  const apply = async (): Promise<void> => {
    const { local } = await localSheet(await download(resolve(rule.href)!.href, { destination: 'style' }));
    const replaced = replaceRule(
      rule,
      mapCssUrls(rule.cssText, () => local),
    ) as CSSImportRule | undefined;
    // No event tells when an inserted import has loaded.
    for (let tries = 0; replaced && !replaced.styleSheet && tries < 500; tries++)
      await new Promise<void>((go) => later(go, 10));
    if (replaced?.styleSheet) patchSheet(replaced.styleSheet);
  };
  blockOn(apply());
}

function patchFont(given: CSSFontFaceRule): void {
  const held = mapCssUrls(given.cssText, (url) => placeholderFor(url));
  const rule = (held === given.cssText ? given : replaceRule(given, held)) as CSSFontFaceRule | undefined;
  if (!rule || !held.includes(PLACEHOLDER)) return;
  waiting.set(rule, () => {
    if (!isInUse(rule.style.getPropertyValue('unicode-range'))) return false;
    const work = loadFontSources(mapCssUrls(held, behind)).then((text) => replaceRule(rule, text));
    fonts = Promise.allSettled([fonts, patiently(work)]);
    holdLoad(work);
    return true;
  });
}

function matchesSomething(selector: string): boolean {
  try {
    if (findAll(document, selector).length > 0) return true;
  } catch {
    return true;
  }
  for (const reference of roots) {
    const root = reference.deref();
    if (!root) roots.delete(reference);
    else if (findAll(root, selector).length > 0) return true;
  }
  return false;
}

export function patchRule(rule: CSSRule): void {
  if (rule instanceof CSSImportRule) return patchImport(rule);
  if (!needsPatching(rule.cssText)) return;
  if (rule instanceof CSSFontFaceRule) return patchFont(rule);
  const { style, cssRules, selectorText = '' } = rule as Partial<CSSStyleRule>;
  const selector = selectorText.includes('pc-') ? selectorText : mapSelector(selectorText);
  if (selector !== selectorText) (rule as CSSStyleRule).selectorText = selector;
  const fetchAll = style && hold(style);
  const subjects = /^$|&|:host|::(?:slotted|part)|:not\(:/.test(selector) ? '*' : subjectsOf(selector);
  if (fetchAll) waiting.set(rule, () => matchesSomething(subjects) && (fetchAll(), true));
  for (const child of [...(cssRules ?? [])]) patchRule(child);
}

export function patchSheet(sheet: CSSStyleSheet): void {
  for (const rule of [...sheet.cssRules]) patchRule(rule);
  recheckSoon();
}

export function patchStyleElement(style: HTMLStyleElement): void {
  if (style.sheet && needsPatching(style.textContent!)) patchSheet(style.sheet);
}

export function addRoot(root: ShadowRoot): void {
  roots.add(new WeakRef(root));
}

export function recheck(): void {
  const began = performance.now();
  for (const [rule, isNeeded] of waiting) {
    const sheet = rule.parentStyleSheet;
    if (!sheet || (sheet.href && !sheet.ownerNode && !sheet.ownerRule) || isNeeded()) waiting.delete(rule);
  }
  // A busy page with a large sheet spends at most a twentieth of its time here.
  pause = (performance.now() - began) * 20;
}

export function recheckSoon(): void {
  if (waiting.size > 0) timer ??= later(() => ((timer = undefined), recheck()), pause);
}

export function fontsFetched(): Promise<unknown> {
  recheck();
  return fonts;
}
