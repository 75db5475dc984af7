import { isHandler } from '../../../../../web/rewrite/attributes.js';
import { SHADOW, SHADOWED } from '../../rewrite/attributes.js';
import { resolve } from '../context.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { activate } from './activate.js';
import { reloadFrame } from './frames.js';
import { reloadImage } from './images.js';
import { dom } from './natives.js';
import { startScript } from './scripts.js';
import { attributeOf, shadow, tagOf } from './shadows.js';
import { restoreCss } from './styles.js';

const NAMES = new Set([...SHADOWED.values()].flat());
const URLS = new Set(['src', 'href', 'poster', 'data']);

/** Interfaces, with the properties that reflect a shadowed attribute. */
const REFLECTED: Record<string, string[]> = {
  HTMLImageElement: ['src', 'srcset'],
  HTMLSourceElement: ['src', 'srcset'],
  HTMLMediaElement: ['src'],
  HTMLVideoElement: ['poster'],
  HTMLTrackElement: ['src'],
  HTMLInputElement: ['src'],
  HTMLBodyElement: ['background'],
  HTMLScriptElement: ['src'],
  HTMLLinkElement: ['href', 'imageSrcset', 'integrity'],
  HTMLIFrameElement: ['src', 'srcdoc'],
  HTMLFrameElement: ['src'],
  HTMLObjectElement: ['data'],
  HTMLEmbedElement: ['src'],
  HTMLMetaElement: ['httpEquiv'],
  HTMLBaseElement: ['href'],
};

const mayHaveShadow = (name: string): boolean => NAMES.has(name) || isHandler(name);

function changed(element: Element, name: string): void {
  const tag = tagOf(element);
  if (!SHADOWED.get(tag)?.includes(name) || element.ownerDocument !== document) return;
  if (tag === 'script') startScript(element);
  else if (tag.endsWith('frame') && name !== 'sandbox') reloadFrame(element as HTMLIFrameElement);
  else if (tag === 'img') reloadImage(element as HTMLImageElement);
  else activate(element);
}

/** A template or a parsed document loads nothing, and keeps its attributes as they are for sanitizers to read. */
function write(element: Element, given: unknown, value: unknown, writeReal: () => void): void {
  const name = `${given}`.toLowerCase();
  if (!mayHaveShadow(name)) return writeReal();
  const isLive = element.ownerDocument === document || dom.getAttribute(element, SHADOW + name) !== null;
  if (!isLive || !shadow(element, name, `${value}`)) writeReal();
  if (isLive) changed(element, name);
}

function read(element: Element, given: unknown, readReal: () => string | null): string | null {
  const name = `${given}`.toLowerCase();
  if (name === 'style') return restoreCss(readReal());
  return (mayHaveShadow(name) ? dom.getAttribute(element, SHADOW + name) : null) ?? readReal();
}

function remove(element: Element, given: unknown): void {
  const name = `${given}`.toLowerCase();
  if (!mayHaveShadow(name)) return;
  dom.removeAttribute(element, SHADOW + name);
  changed(element, name);
}

const qualified = (namespace: unknown, name: string): string =>
  namespace === 'http://www.w3.org/1999/xlink' ? `xlink:${name.split(':').at(-1)}` : name;

function hookElement(): void {
  const { prototype } = Element;
  hookMethod(prototype, 'setAttribute', (self, [name, value], native) =>
    write(self, name, value, () => native(name, value)),
  );
  hookMethod(prototype, 'setAttributeNS', (self, [space, name, value], native) =>
    write(self, qualified(space, name), value, () => native(space, name, value)),
  );
  hookMethod(prototype, 'getAttribute', (self, [name], native) => read(self, name, () => native(name)));
  hookMethod(prototype, 'getAttributeNS', (self, [space, name], native) =>
    read(self, qualified(space, name), () => native(space, name)),
  );
  hookMethod(
    prototype,
    'hasAttribute',
    (self, [name], native) => native(name) || read(self, name, () => null) !== null,
  );
  hookMethod(prototype, 'removeAttribute', (self, [name], native) => (native(name), remove(self, name)));
  hookMethod(
    prototype,
    'removeAttributeNS',
    (self, [space, name], native) => (native(space, name), remove(self, qualified(space, name))),
  );
  hookMethod(prototype, 'getAttributeNames', (_, __, native) => {
    const names = (native() as string[]).filter((name) => name !== `${SHADOW}target`);
    return [...new Set(names.map((name) => (name.startsWith(SHADOW) ? name.slice(SHADOW.length) : name)))];
  });
  hookMethod(prototype, 'setAttributeNode', (self, [attribute], native) => {
    let replaced = null;
    write(self, attribute.name, attribute.value, () => (replaced = native(attribute)));
    return replaced;
  });
  hookProperty(Attr.prototype, 'value', {
    get: ({ ownerElement, name }, native) => (ownerElement ? read(ownerElement, name, native) : native()),
    set: ({ ownerElement, name }, value, native) =>
      ownerElement ? write(ownerElement, name, value, () => native(value)) : native(value),
  });
}

/** `use.href.baseVal`, which does not know its element. */
function hookSvgHref(): void {
  const owners = new WeakMap<object, Element>();
  for (const { prototype } of [SVGUseElement, SVGImageElement, SVGFEImageElement]) {
    hookProperty(prototype, 'href', { get: (self, native) => (owners.set(native(), self), native()) });
  }
  hookProperty(SVGAnimatedString.prototype, 'baseVal', {
    get(self, native) {
      const owner = owners.get(self);
      return (owner && (attributeOf(owner, 'href') ?? attributeOf(owner, 'xlink:href'))) ?? native();
    },
    set: (self, value, native) =>
      owners.has(self) ? owners.get(self)!.setAttribute('href', value) : native(value),
  });
}

export function installAttributes(): void {
  hookElement();
  hookSvgHref();
  for (const [type, properties] of Object.entries(REFLECTED)) {
    for (const property of properties) {
      const name = property === 'httpEquiv' ? 'http-equiv' : property.toLowerCase();
      hookProperty<Element>(Reflect.get(window, type).prototype, property, {
        get(self, native) {
          const value = attributeOf(self, name);
          if (value === null || (type === 'HTMLBaseElement' && self.isConnected))
            return value === null ? native() : self.baseURI;
          return URLS.has(name) ? (resolve(value)?.href ?? value) : value;
        },
        set: (self, value, native) => write(self, name, value, () => native(value)),
      });
    }
  }
}
