// Applies the rules of ../elements.ts to live elements, and shows a page its attributes as it wrote them.
import { LINK_PARTS } from '../../../../web/url.js';
import { hookMethod, hookProperty, hookResult, original } from '../../../runtime/hook.js';
import { ABSENT, changesFor, isCode, SHADOW, WATCHED } from '../elements.js';
import { around, page, resolve, siteUrl } from './context.js';
import { within } from './find.js';
import { prototypeOf } from './urls.js';

const native = (name: string): ReturnType<typeof original> =>
  typeof Element === 'function' ? original(Element.prototype, name) : () => undefined;
export const [getReal, setReal, removeReal] = [
  native('getAttribute'),
  native('setAttribute'),
  native('removeAttribute'),
];
const realNames = native('getAttributeNames');
const setRealNS = native('setAttributeNS');

/** Properties that give an attribute as a resolved URL. */
const URL_PROPERTIES = {
  Anchor: 'href',
  Area: 'href',
  Base: 'href',
  Link: 'href',
  Image: 'src longDesc',
  Script: 'src',
  IFrame: 'src',
  Frame: 'src',
  Embed: 'src',
  Object: 'data',
  Media: 'src',
  Video: 'poster',
  Source: 'src',
  Track: 'src',
  Input: 'src formAction',
  Button: 'formAction',
  Form: 'action',
  Quote: 'cite',
  Mod: 'cite',
};
const TEXT_PROPERTIES = {
  IFrame: 'srcdoc sandbox',
  Script: 'type integrity',
  Link: 'rel as integrity',
  Meta: 'httpEquiv',
};
const ORIGIN_PARTS = ['origin', 'protocol', 'host', 'hostname', 'port'];
const MAY_BE_SHADOWED = /^(on|s|href|xlink|data$|type|integrity|rel|http-equiv)/i;

const attributeOf = (property: string): string =>
  property === 'httpEquiv' ? 'http-equiv' : property.toLowerCase();

let held: { link: Element; real: string } | undefined;

/** Gives the browser another `href` for one link, until `releaseHref` or until the page writes its own. */
export function holdHref(link: Element, real: string): void {
  setBoth(link, 'href', written(link, 'href'), real);
  held = { link, real };
}

export const heldLink = (): Element | undefined =>
  held && getReal(held.link, 'href') === held.real ? held.link : undefined;

export function releaseHref(): void {
  if (!held) return;
  const { link } = held;
  if (heldLink()) setReal(link, 'href', getReal(link, `${SHADOW}href`));
  removeReal(link, `${SHADOW}href`);
  held = undefined;
}

export function written(element: Element, name: string): string | undefined {
  if (element === held?.link && !heldLink()) releaseHref();
  const shadow = getReal(element, SHADOW + name);
  return shadow === ABSENT ? undefined : (shadow ?? getReal(element, name) ?? undefined);
}

/** Gives an attribute one value for the page and another for the browser. */
export function setBoth(
  element: Element,
  name: string,
  shown: string | undefined,
  real: string | undefined,
): void {
  if (shown === real) removeReal(element, SHADOW + name);
  else setReal(element, SHADOW + name, shown ?? ABSENT);
  if (real === undefined) removeReal(element, name);
  else if (name === 'xlink:href') setRealNS(element, 'http://www.w3.org/1999/xlink', name, real);
  else setReal(element, name, real);
}

/** With `name`, that attribute is being set or removed. */
export function applyRules(element: Element, name?: string, value?: string): void {
  const get = (one: string): string | undefined => (one === name ? value : written(element, one));
  const changes = changesFor(element.localName, get, around);
  for (const one of WATCHED[element.localName]!) {
    const real = one in changes ? changes[one] : get(one);
    const isSame = real === (getReal(element, one) ?? undefined);
    if (one === name || !isSame) setBoth(element, one, get(one), real);
  }
}

/** False where the browser can be left to do it. */
function setAttribute(element: Element, given: unknown, value: string | undefined): boolean {
  if (typeof given !== 'string') return false;
  const name = given.toLowerCase();
  if (WATCHED[element.localName]?.includes(name)) applyRules(element, name, value);
  else if (name.startsWith('on') && (isCode(name, value ?? '') || getReal(element, SHADOW + name) !== null))
    setBoth(element, name, value, value && around.script(value));
  else return false;
  return true;
}

/** For nodes that no hook has seen made. */
export function applyToTree(root: Node): void {
  for (const element of within(root, '*')) {
    if (WATCHED[element.localName]) applyRules(element);
    for (const name of realNames(element) as string[])
      if (name.startsWith('on')) setAttribute(element, name, written(element, name));
  }
}

function urlOf(element: Element, name: string, real: string): string {
  const text = written(element, name);
  // The browser has taken the scheme from the site host, or has another URL altogether.
  const differs = text !== undefined && (text.startsWith('//') || text !== getReal(element, name));
  return differs ? (resolve(text)?.href ?? text) : siteUrl(real);
}

function hookProperties(
  table: Record<string, string>,
  get: (element: Element, name: string, real: string) => unknown,
): void {
  for (const [kind, properties] of Object.entries(table)) {
    for (const property of properties.split(' ')) {
      const name = attributeOf(property);
      const set = (element: Element, value: unknown, assign: (value: unknown) => void): void =>
        void (setAttribute(element, name, `${value}`) || assign(value));
      hookProperty(prototypeOf(`HTML${kind}Element`) as Element, property, {
        get: (element, real) => get(element, name, real()),
        set: WATCHED[kind.toLowerCase()] ? set : undefined,
      });
    }
  }
}

/** On the list itself, so that `classList` costs no more. A change is worked out on another element's. */
function hookRelList(link: Element, list: DOMTokenList): DOMTokenList {
  if (Object.hasOwn(list, 'add')) return list;
  for (const name of ['add', 'remove', 'toggle', 'replace'] as const) {
    hookMethod(list, name, (_, args) => {
      const scratch = Object.assign(document.createElement('a'), { rel: written(link, 'rel') ?? '' });
      const result: unknown = Reflect.apply(scratch.relList[name], scratch.relList, args);
      setAttribute(link, 'rel', scratch.rel);
      return result;
    });
  }
  hookProperty(list, 'value', { set: (_, value) => void setAttribute(link, 'rel', `${value}`) });
  return list;
}

function hookLinkParts(): void {
  for (const { prototype } of [HTMLAnchorElement, HTMLAreaElement]) {
    const realHref = original(prototype, 'href', 'get');
    const isMapped = (link: Element): boolean =>
      realHref(link).startsWith(page.config.host) || getReal(link, 'href')?.startsWith('//');
    for (const part of ['origin', ...LINK_PARTS] as const) {
      const isOfOrigin = ORIGIN_PARTS.includes(part);
      hookProperty(prototype, part, {
        get(link, real) {
          const differs = link === heldLink() || (isOfOrigin && isMapped(link));
          return differs && URL.canParse(link.href) ? new URL(link.href)[part] : real();
        },
        set(link, value, assign) {
          if (isMapped(link)) setReal(link, 'href', link.href);
          assign(value);
        },
      });
    }
    hookMethod(prototype, 'toString', (link) => link.href);
  }
}

export function installAttributes(): void {
  const { prototype } = Element;
  const read = (element: Element, name: unknown, real: unknown): unknown =>
    typeof name === 'string' && MAY_BE_SHADOWED.test(name) && getReal(element, SHADOW + name) !== null
      ? (written(element, name) ?? null)
      : real;
  hookResult(prototype, 'getAttribute', (real, element, [name]) => read(element, name, real));
  hookResult(prototype, 'getAttributeNS', (real, element, [space, name]) =>
    read(element, space ? `xlink:${name}` : name, real),
  );
  hookResult(
    prototype,
    'hasAttribute',
    (real, element, [name]) => read(element, name, real || null) !== null,
  );
  hookResult(prototype, 'getAttributeNames', (names: string[], element) => [
    ...new Set(
      names
        .map((name) => name.replace(SHADOW, ''))
        .filter((name) => !names.includes(SHADOW + name) || written(element, name) !== undefined),
    ),
  ]);
  hookMethod(prototype, 'setAttribute', (element, args, real) => {
    if (args.length < 2 || !MAY_BE_SHADOWED.test(args[0]) || !setAttribute(element, args[0], `${args[1]}`))
      real(...args);
  });
  hookMethod(prototype, 'setAttributeNS', (element, args, real) => {
    const name = args[0] && args[1] === 'href' && element.localName === 'script' ? 'xlink:href' : args[1];
    if ((args[0] && name !== 'xlink:href') || !setAttribute(element, name, `${args[2]}`)) real(...args);
  });
  hookMethod(
    prototype,
    'removeAttribute',
    (element, args, real) => void (setAttribute(element, args[0], undefined) || real(...args)),
  );
  for (const name of ['value', 'nodeValue', 'textContent']) {
    hookProperty(Attr.prototype, name, {
      get: ({ ownerElement, name }, real) => (ownerElement ? read(ownerElement, name, real()) : real()),
      set: ({ ownerElement, name }, value, real) =>
        void ((ownerElement && setAttribute(ownerElement, name, `${value}`)) || real(value)),
    });
  }
  for (const name of ['setAttributeNode', 'setAttributeNodeNS'])
    hookResult(
      prototype,
      name,
      (old, element, [{ name, value }]) => (setAttribute(element, name, value), old),
    );
  for (const name of ['setNamedItem', 'setNamedItemNS'])
    hookResult(
      NamedNodeMap.prototype,
      name,
      (old, _, [{ ownerElement, name, value }]) => (setAttribute(ownerElement, name, value), old),
    );
  hookLinkParts();
  hookProperty(HTMLLinkElement.prototype, 'relList', { get: (link, real) => hookRelList(link, real()) });
  hookProperties(URL_PROPERTIES, urlOf);
  hookProperties(TEXT_PROPERTIES, (element, name, real) =>
    name === 'sandbox' ? real : (read(element, name, real) ?? ''),
  );
}
