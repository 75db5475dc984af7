import { parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import { resolveUrl } from './addresses.js';

export interface Markup {
  /** What relative addresses resolve against. */
  base: string;
  scripts: { url: string; module: boolean }[];
  inline: string[];
  styles: string[];
  /** Content security policies from `<meta>`. */
  policies: string[];
}

export function readMarkup(html: string, url: string): Markup {
  const markup: Markup = { base: url, scripts: [], inline: [], styles: [], policies: [] };
  const pending: Tree.Node[] = [parse(html)];
  for (let node; (node = pending.pop());) {
    if ('childNodes' in node) for (const child of node.childNodes.toReversed()) pending.push(child);
    if (!('tagName' in node)) continue;
    const attributes = Object.fromEntries(node.attrs.map(({ name, value }) => [name, value]));
    const { type = '', rel = '' } = attributes;
    const target = resolveUrl(attributes.src ?? attributes.href, markup.base);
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
