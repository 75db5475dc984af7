// `element.attributes`, by which libraries copy and compare elements, with each shadow under its real name.
import { hookProperty, override } from '../../../../runtime/hook.js';
import { SHADOW } from '../../rewrite/attributes.js';
import { dom } from './natives.js';

function standInFor(element: Element, name: string): Attr {
  const attribute = override(document.createAttribute(name), { ownerElement: element });
  const value = {
    get: () => element.getAttribute(name) ?? '',
    set: (given: string) => element.setAttribute(name, given),
  };
  return Object.defineProperties(attribute, { value, nodeValue: value, textContent: value });
}

export function installAttributeLists(): void {
  hookProperty(Element.prototype, 'attributes', {
    get(element, native) {
      const real: NamedNodeMap = native();
      if (!dom.attributeNames(element).some((name) => name.startsWith(SHADOW))) return real;
      const named = (name: string | undefined): Attr | null => {
        if (name === undefined) return null;
        return real.getNamedItem(SHADOW + name) ? standInFor(element, name) : real.getNamedItem(name);
      };
      const item = (at: number): Attr | null => named(element.getAttributeNames()[at]);
      const members: Record<PropertyKey, unknown> = {
        item,
        getNamedItem: named,
        [Symbol.iterator]: Array.prototype.values,
      };
      const read = (key: string | symbol): unknown => {
        if (key === 'length') return element.getAttributeNames().length;
        if (Object.hasOwn(members, key)) return members[key];
        if (typeof key === 'string' && !(key in NamedNodeMap.prototype))
          return (/^\d+$/.test(key) ? item(Number(key)) : named(key)) ?? undefined;
        const value: unknown = Reflect.get(real, key);
        return typeof value === 'function' && key !== 'constructor' ? value.bind(real) : value;
      };
      return new Proxy(real, {
        get: (_, key) => read(key),
        has: (_, key) => read(key) !== undefined,
        ownKeys: () => Object.keys(element.getAttributeNames()),
        getOwnPropertyDescriptor: (_, key) =>
          key in NamedNodeMap.prototype || !read(key)
            ? undefined
            : { value: read(key), enumerable: true, configurable: true },
      });
    },
  });
}
