import type { Global } from '../../page/types.js';
import { isScriptType } from '../addresses.js';
import { wrapAccessor, wrapMethod } from './intercept.js';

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
function mendLinks({ HTMLAnchorElement, HTMLAreaElement }: Global): void {
  for (const { prototype } of [HTMLAnchorElement, HTMLAreaElement]) {
    const parsed = ({ href }: HTMLAnchorElement): URL | undefined =>
      URL.canParse(href) ? new URL(href) : undefined;
    wrapAccessor(prototype, 'origin', { get: (link) => parsed(link)?.origin ?? '' });
    wrapMethod(prototype, 'toString', (_stock, _args, link) => link.href);
    for (const part of URL_PARTS) {
      wrapAccessor(prototype, part, {
        get: (link, stock) => parsed(link)?.[part] ?? stock(),
        set(link, value) {
          const url = parsed(link);
          if (url) link.href = Object.assign(url, { [part]: value }).href;
        },
      });
    }
  }
}

/** Players and lazy loaders compare these with the address that they asked for. */
function mendLoadedAddresses({ HTMLImageElement, HTMLMediaElement, StyleSheet, document }: Global): void {
  const get = (_: unknown, stock: () => string | null): string | null => {
    const href = stock();
    if (!href?.startsWith(`${proxyOrigin}/`)) return href;
    const link = document.createElement('a');
    setAttribute.call(link, 'href', href);
    return link.href;
  };
  for (const { prototype } of [HTMLImageElement, HTMLMediaElement])
    wrapAccessor(prototype, 'currentSrc', { get });
  wrapAccessor(StyleSheet.prototype, 'href', { get });
}

/** The engines hook `textContent` of Node, but a script element has ways of its own to be given text. */
function mendScriptText({ HTMLScriptElement, Node }: Global): void {
  const hooked = Object.getOwnPropertyDescriptor(Node.prototype, 'textContent')!.set!;
  for (const name of ['text', 'textContent', 'innerText']) {
    wrapAccessor(HTMLScriptElement.prototype, name, {
      set: (script, text, stock) =>
        isScriptType(script.type) ? hooked.call(script, String(text ?? '')) : stock(text),
    });
  }
}

/** `a[href="/x"]` is to match the address that the site wrote, which is kept in the shadow attribute. */
function mendSelectors({ Document, DocumentFragment, Element }: Global, shadow: string): void {
  const mend = (selector: unknown): string =>
    String(selector).replace(ATTRIBUTE_TEST, (all, name?: string, test?: string) =>
      name ? `:is([${shadow}${name}${test}],${all}:not([${shadow}${name}]))` : all,
    );
  for (const { prototype } of [Document, DocumentFragment, Element]) {
    for (const name of ['querySelector', 'querySelectorAll', 'matches', 'closest']) {
      wrapMethod(prototype, name, (stock, args) => stock(...args.map(mend)));
    }
  }
}

/** A sanitizer that saw the shadow attributes would remove them, and then keep the proxy's addresses. */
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
export function mendElements(global: Global, shadow: string): void {
  mendLinks(global);
  mendLoadedAddresses(global);
  mendScriptText(global);
  mendSelectors(global, shadow);
  wrapAccessor(global.Element.prototype, 'attributes', {
    get: (element) => withoutShadows(nativeAttributes!.call(element), shadow),
  });
  for (const { prototype } of [global.HTMLButtonElement, global.HTMLInputElement]) {
    wrapAccessor(prototype, 'formAction', {
      get: (button) => new URL(button.getAttribute('formaction') ?? '', button.baseURI).href,
      set: (button, url) => button.setAttribute('formaction', url),
    });
  }
}
