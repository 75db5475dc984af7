// Markup that a script reads. The engines' own parsers would change it, so the browser serializes a copy.
import { hookMethod, hookProperty } from '../../../runtime/hook.js';
import { restoreCss } from '../css.js';
import { styleOf } from './attributes.js';
import { prefix } from './page.js';
import { sourceOf } from './scripts.js';
import type { Realm } from './types.js';

// Taken before the engine hooks them.
const elements = globalThis.Element?.prototype ?? {};
const { getAttribute, getAttributeNames, hasAttribute, setAttribute, removeAttribute } = elements;
const getter = (owner: object | undefined, name: string): ((this: Node) => string) =>
  Object.getOwnPropertyDescriptor(owner ?? {}, name)?.get as never;
const [inner, outer] = [getter(elements, 'innerHTML'), getter(elements, 'outerHTML')];
const shadowInner = getter(globalThis.ShadowRoot?.prototype, 'innerHTML');
const childrenOf = getter(globalThis.Node?.prototype, 'childNodes') as unknown as (this: Node) => NodeList;
const content = Object.getOwnPropertyDescriptor(globalThis.Node?.prototype ?? {}, 'textContent');

let inert: Document | undefined;

function restoreElement(realm: Realm, original: Element, copy: Element): void {
  const { global, engine } = realm;
  for (const name of getAttributeNames.call(copy).filter((each) => each.startsWith(engine.shadow))) {
    const real = name.slice(engine.shadow.length);
    // Scramjet keeps a script's text among them.
    if (real !== 'script-source-src' && real !== 'style') {
      // Ultraviolet's shadow has no prefix.
      const isLink =
        real === 'href' && !hasAttribute.call(copy, real) && hasAttribute.call(copy, 'xlink:href');
      setAttribute.call(copy, isLink ? 'xlink:href' : real, getAttribute.call(copy, name)!);
    }
    removeAttribute.call(copy, name);
  }
  const style = styleOf(realm, original);
  if (style !== null) setAttribute.call(copy, 'style', style);
  if (original.localName === 'script') content!.set!.call(copy, sourceOf(realm, original));
  if (original.localName === 'style') {
    const css = restoreCss(content!.get!.call(original), (url) => engine.realUrl(global, url));
    content!.set!.call(copy, css);
  }
}

function restore(realm: Realm, original: Node, copy: Node): void {
  const copies = childrenOf.call(copy);
  childrenOf.call(original).forEach((child, index) => restore(realm, child, copies[index]!));
  if (original.nodeType !== Node.ELEMENT_NODE) return;
  restoreElement(realm, original as Element, copy as Element);
  if (original.nodeName === 'TEMPLATE')
    restore(realm, (original as HTMLTemplateElement).content, (copy as HTMLTemplateElement).content);
}

/** As the site wrote it, in a document where nothing loads or runs. */
function restoredCopy(realm: Realm, node: Node): Node {
  inert ??= document.implementation.createHTMLDocument('');
  const isShadowRoot = node.nodeType === Node.DOCUMENT_FRAGMENT_NODE && 'host' in node;
  let copy: Node;
  if (isShadowRoot) {
    copy = inert.createElement('div');
    for (const child of node.childNodes) copy.appendChild(inert.importNode(child, true));
  } else {
    const isHtml = node.ownerDocument?.contentType === 'text/html';
    copy = isHtml ? inert.importNode(node, true) : node.cloneNode(true);
  }
  restore(realm, node, copy);
  return copy;
}

export function patchSerializing(realm: Realm): void {
  const { global, engine } = realm;
  const read = (node: Node, serialize: (this: Node) => string, ofCopy = serialize): string => {
    const markup = serialize.call(node);
    const isTouched = [engine.shadow, prefix, '<script'].some((sign) => markup.includes(sign));
    return isTouched ? ofCopy.call(restoredCopy(realm, node)) : markup;
  };
  hookProperty(global.Element.prototype, 'innerHTML', { get: (element) => read(element, inner) });
  hookProperty(global.Element.prototype, 'outerHTML', { get: (element) => read(element, outer) });
  hookProperty(global.ShadowRoot.prototype, 'innerHTML', { get: (root) => read(root, shadowInner, inner) });
  hookMethod(global.XMLSerializer.prototype, 'serializeToString', (_, [node], native) =>
    read(node, function (this: Node) {
      return native(this);
    }),
  );
}
