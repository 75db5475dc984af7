// An engine keeps the value that the site wrote in a shadow attribute, beside the one that it rewrote.
import { isHandler } from '../../../../web/rewrite/attributes.js';
import { hookArguments, hookMethod, hookProperty, override } from '../../../runtime/hook.js';
import { restoreCss } from '../css.js';
import type { Realm } from './types.js';

// Taken before the engine hooks them.
const elements = globalThis.Element?.prototype ?? {};
const { getAttribute, setAttribute, removeAttribute, hasAttribute } = elements;
const attributesOf = Object.getOwnPropertyDescriptor(elements, 'attributes')?.get;
const attrValue = Object.getOwnPropertyDescriptor(globalThis.Attr?.prototype ?? {}, 'value');

const withoutUrls = (css: string): string => css.replace(/url\([^)]*\)/g, '');

/** The `style` property changes the attribute, but not its shadow. */
export function styleOf({ global, engine }: Realm, element: Element): string | null {
  const style = getAttribute.call(element, 'style');
  if (!style?.includes('url(')) return style;
  const written = getAttribute.call(element, `${engine.shadow}style`);
  const restored = restoreCss(style, (url) => engine.realUrl(global, url));
  const isCurrent =
    written !== null &&
    withoutUrls(written) === withoutUrls(style) &&
    restoreCss(written, (url) => engine.realUrl(global, engine.proxiedUrl(global, url))) === restored;
  return isCurrent ? written : restored;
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

/** The browser loads nothing for these, whatever their attributes are called. */
const isSitesOwn = ({ localName, namespaceURI }: Element): boolean =>
  localName.includes('-') || !/\/(xhtml|svg)$/.test(namespaceURI ?? '');

/** A sandboxed frame is outside the service worker, so its flags go no further than the shadow. */
function patchSandbox({ global, engine: { shadow } }: Realm): void {
  hookProperty(global.HTMLIFrameElement.prototype, 'sandbox', {
    set: (frame, flags) => frame.setAttribute('sandbox', flags),
    get(frame) {
      const flags = global.document.createElement('p').classList;
      flags.value = frame.getAttribute('sandbox') ?? '';
      for (const name of ['add', 'remove', 'toggle', 'replace']) {
        hookMethod(flags, name, (_, args, native) => {
          const result = native(...args);
          setAttribute.call(frame, `${shadow}sandbox`, flags.value);
          return result;
        });
      }
      return override(flags, { supports: () => true });
    },
  });
}

export function patchAttributes(realm: Realm): void {
  const { global, engine } = realm;
  const { shadow } = engine;
  const { prototype } = global.Element;
  hookProperty(prototype, 'attributes', {
    get: (element) => withoutShadows(attributesOf!.call(element), shadow),
  });
  hookMethod(prototype, 'getAttribute', (element, args, stock) =>
    args[0] === 'style' ? styleOf(realm, element) : stock(...args),
  );
  for (const part of ['value', 'nodeValue', 'textContent']) {
    hookProperty(global.Attr.prototype, part, {
      get: (node) => node.ownerElement?.getAttribute(node.name) ?? attrValue!.get!.call(node),
      set: (node, value, stock) => (node.ownerElement ? stock(value) : attrValue!.set!.call(node, value)),
    });
  }

  hookMethod(prototype, 'setAttribute', (element, args, stock) => {
    const name = String(args[0]).toLowerCase();
    if (name === 'sandbox' && element.localName === 'iframe')
      return setAttribute.call(element, shadow + name, args[1]);
    if (isHandler(name) && name in element) {
      setAttribute.call(element, shadow + name, args[1]);
      return setAttribute.call(element, name, engine.rewriteScript(global, String(args[1])));
    }
    if (name === 'style' || !isSitesOwn(element)) return stock(...args);
    removeAttribute.call(element, shadow + name);
    return setAttribute.call(element, args[0], args[1]);
  });

  const forget = (element: Element, name: unknown): void => removeAttribute.call(element, `${shadow}${name}`);
  hookArguments(prototype, 'removeAttribute', ([name], element) => forget(element, name));
  hookArguments(prototype, 'removeAttributeNS', ([, name], element) => forget(element, name));
  hookArguments(prototype, 'removeAttributeNode', ([node], element) => forget(element, node?.name));
  hookMethod(prototype, 'toggleAttribute', (element, args, stock) => {
    const written = getAttribute.call(element, shadow + args[0]);
    const isThere = stock(...args) as boolean;
    if (!isThere) forget(element, args[0]);
    else if (written !== null && !hasAttribute.call(element, shadow + args[0]))
      setAttribute.call(element, shadow + args[0], written);
    return isThere;
  });
  patchSandbox(realm);
}
