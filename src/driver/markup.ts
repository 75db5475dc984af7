import { parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import { resolveUrl } from '../client/urls.js';

export interface Link {
  url: string;
  text: string;
}

export interface Markup {
  /** What relative URLs resolve against. */
  base: string;
  scripts: { url: string; module: boolean }[];
  inline: string[];
  styles: string[];
  /** Content security policies from `<meta>`. */
  policies: string[];
  /** Where its links, frames and click handlers lead. */
  links: Link[];
  hasBox: boolean;
}

function wordsIn(node: Tree.Node, depth = 0): string {
  if ('value' in node) return node.value;
  const isShown = 'childNodes' in node && !/^(script|style|head)$/.test(node.nodeName) && depth < 50;
  return isShown ? node.childNodes.map((child) => wordsIn(child, depth + 1)).join(' ') : '';
}

/** The text that a document shows, on one line. */
export const textOf = (html: string): string => wordsIn(parse(html)).replace(/\s+/g, ' ').trim();

export function readMarkup(html: string, url: string): Markup {
  const markup: Markup = {
    base: url,
    scripts: [],
    inline: [],
    styles: [],
    policies: [],
    links: [],
    hasBox: false,
  };
  const pending: Tree.Node[] = [parse(html)];
  for (let node; (node = pending.pop());) {
    if ('childNodes' in node) for (const child of node.childNodes.toReversed()) pending.push(child);
    if (!('tagName' in node)) continue;
    const attributes = Object.fromEntries(node.attrs.map(({ name, value }) => [name, value]));
    const { type = '', rel = '' } = attributes;
    const target = resolveUrl(attributes.src ?? attributes.href, markup.base);
    const handled = /(?:location[\w.]*\s*[=(]|open\()\s*["'`]([^"'`]+)/.exec(attributes.onclick ?? '')?.[1];
    const leadsTo =
      /^(a|area|i?frame)$/.test(node.tagName) && target ? target : resolveUrl(handled, markup.base);
    if (leadsTo) markup.links.push({ url: leadsTo, text: wordsIn(node).slice(0, 80) });
    if (node.tagName === 'input' && /^(text|search|url|)$/i.test(type)) markup.hasBox = true;
    if (node.tagName === 'base' && target) markup.base = target;
    if (node.tagName === 'link' && /\bstylesheet\b/i.test(rel) && target) markup.styles.push(target);
    if (node.tagName === 'meta' && /^content-security-policy$/i.test(attributes['http-equiv'] ?? '')) {
      markup.policies.push(attributes.content ?? '');
    }
    if (node.tagName !== 'script' || !/^(module|.*script)?$/i.test(type) || 'nomodule' in attributes)
      continue;
    if (target) markup.scripts.push({ url: target, module: type === 'module' });
    else markup.inline.push((node.childNodes[0] as Tree.TextNode | undefined)?.value ?? '');
  }
  return markup;
}
