import { LINK_PARTS } from '../../../../web/url.js';
import type { Global } from './types.js';
import { hookProperty, hookMethod } from '../../../runtime/hook.js';
import { rewriteSelectors } from '../css.js';

const setAttribute = globalThis.Element?.prototype.setAttribute;
const proxyOrigin = self.origin;

/** The parts of a link are read and set through `href`, the one that both engines get right. */
function patchLinks({ HTMLAnchorElement, HTMLAreaElement }: Global): void {
  for (const { prototype } of [HTMLAnchorElement, HTMLAreaElement]) {
    const parsed = ({ href }: HTMLHyperlinkElementUtils): URL | undefined =>
      URL.canParse(href) ? new URL(href) : undefined;
    hookProperty(prototype, 'origin', { get: (link) => parsed(link)?.origin ?? '' });
    hookMethod(prototype, 'toString', (link) => link.href);
    for (const part of LINK_PARTS) {
      hookProperty(prototype, part, {
        get: (link, stock) => parsed(link)?.[part] ?? stock(),
        set(link, value) {
          const url = parsed(link);
          if (url) link.href = Object.assign(url, { [part]: value }).href;
        },
      });
    }
  }
}

/** Players and lazy loaders compare these with the URL that they asked for. */
function patchLoadedUrls({ HTMLImageElement, HTMLMediaElement, StyleSheet, document }: Global): void {
  const get = (_: unknown, stock: () => string | null): string | null => {
    const href = stock();
    if (!href?.startsWith(`${proxyOrigin}/`)) return href;
    const link = document.createElement('a');
    setAttribute.call(link, 'href', href);
    return link.href;
  };
  for (const { prototype } of [HTMLImageElement, HTMLMediaElement])
    hookProperty(prototype, 'currentSrc', { get });
  hookProperty(StyleSheet.prototype, 'href', { get });
}

function patchSelectors({ Document, DocumentFragment, Element }: Global, shadow: string): void {
  for (const { prototype } of [Document, DocumentFragment, Element]) {
    for (const name of ['querySelector', 'querySelectorAll', 'matches', 'closest']) {
      hookMethod(prototype, name, (_self, args, stock) =>
        stock(...args.map((selector) => rewriteSelectors(String(selector), shadow))),
      );
    }
  }
}

/** `shadow` comes before the name of the attribute in which the engine keeps another's value. */
export function patchElements(global: Global, shadow: string): void {
  patchLinks(global);
  patchLoadedUrls(global);
  patchSelectors(global, shadow);
  for (const { prototype } of [global.HTMLButtonElement, global.HTMLInputElement]) {
    hookProperty(prototype, 'formAction', {
      get: (button) => new URL(button.getAttribute('formaction') ?? '', button.baseURI).href,
      set: (button, url) => button.setAttribute('formaction', url),
    });
  }
}
