import type { Global } from './types.js';
import { scriptKind } from '../../../../web/rewrite/attributes.js';
import { hookProperty, hookMethod } from '../../../runtime/hook.js';

const nativeAttributes = Object.getOwnPropertyDescriptor(
  globalThis.Element?.prototype ?? {},
  'attributes',
)?.get;

const setAttribute = globalThis.Element?.prototype.setAttribute;
const proxyOrigin = self.origin;

const URL_PARTS = 'protocol username password host hostname port pathname search hash'.split(
  ' ',
) as (keyof URL)[];

/** A quoted string, which is left alone, or a test of an attribute that the engines rewrite. */
const ATTRIBUTE_TEST =
  /\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\[\s*(href|src|action)(\s*[~|^$*]?=\s*(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?:\\.|[^\]\\"'])*)[\sis]*)\]/g;

/** The parts of a link are read and set through `href`, the one that both engines get right. */
function patchLinks({ HTMLAnchorElement, HTMLAreaElement }: Global): void {
  for (const { prototype } of [HTMLAnchorElement, HTMLAreaElement]) {
    const parsed = ({ href }: HTMLHyperlinkElementUtils): URL | undefined =>
      URL.canParse(href) ? new URL(href) : undefined;
    hookProperty(prototype, 'origin', { get: (link) => parsed(link)?.origin ?? '' });
    hookMethod(prototype, 'toString', (link) => link.href);
    for (const part of URL_PARTS) {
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

/** The engines hook `textContent` of Node, but a script element has ways of its own to be given text. */
function patchScriptText({ HTMLScriptElement, Node }: Global): void {
  const hooked = Object.getOwnPropertyDescriptor(Node.prototype, 'textContent')!.set!;
  for (const name of ['text', 'textContent', 'innerText']) {
    hookProperty(HTMLScriptElement.prototype, name, {
      set: (script, text, stock) =>
        /^(classic|module)$/.test(scriptKind(script.type) ?? '')
          ? hooked.call(script, String(text ?? ''))
          : stock(text),
    });
  }
}

/** `a[href="/x"]` is to match the URL that the site wrote, which is kept in the shadow attribute. */
function patchSelectors({ Document, DocumentFragment, Element }: Global, shadow: string): void {
  const rewrite = (selector: unknown): string =>
    String(selector).replace(ATTRIBUTE_TEST, (all, name?: string, test?: string) =>
      name ? `:is([${shadow}${name}${test}],${all}:not([${shadow}${name}]))` : all,
    );
  for (const { prototype } of [Document, DocumentFragment, Element]) {
    for (const name of ['querySelector', 'querySelectorAll', 'matches', 'closest']) {
      hookMethod(prototype, name, (_self, args, stock) => stock(...args.map(rewrite)));
    }
  }
}

/** A sanitizer that saw the shadow attributes would remove them, and then keep the proxy's URLs. */
function withoutShadows(map: NamedNodeMap, shadow: string): NamedNodeMap {
  const visible = (): Attr[] => [...map].filter(({ name }) => !name.startsWith(shadow));
  if (visible().length === map.length) return map;
  return new Proxy(map, {
    get(_, key) {
      if (key === 'item') return (index: number) => visible()[index] ?? null;
      if (key === Symbol.iterator) return () => visible().values();
      if (/^(\d+|length)$/.test(String(key))) return Reflect.get(visible(), key);
      const value = Reflect.get(map, key) as unknown;
      return typeof value === 'function' ? value.bind(map) : value;
    },
  });
}

/** `shadow` comes before the name of the attribute in which the engine keeps another's value. */
export function patchElements(global: Global, shadow: string): void {
  patchLinks(global);
  patchLoadedUrls(global);
  patchScriptText(global);
  patchSelectors(global, shadow);
  hookProperty(global.Element.prototype, 'attributes', {
    get: (element) => withoutShadows(nativeAttributes!.call(element), shadow),
  });
  for (const { prototype } of [global.HTMLButtonElement, global.HTMLInputElement]) {
    hookProperty(prototype, 'formAction', {
      get: (button) => new URL(button.getAttribute('formaction') ?? '', button.baseURI).href,
      set: (button, url) => button.setAttribute('formaction', url),
    });
  }
}
