// What a page gets in place of a `Location`, whose own properties cannot be redefined.
import { LOCATION_PARTS, parseUrl } from '../../../../web/url.js';
import { navigationUrl } from '../elements.js';
import { around, isWindow, ownHref, page, realLocation, staysOnHost } from './context.js';

function go(text: unknown, how: 'assign' | 'replace'): void {
  const given = `${text}`;
  if (!parseUrl(given, around.base()))
    throw new DOMException(`'${given}' is not a valid URL.`, 'SyntaxError');
  realLocation[how](staysOnHost(given) ? given : (navigationUrl(around, given, 'self') ?? given));
}

function setPart(part: (typeof LOCATION_PARTS)[number], value: unknown): void {
  if (part === 'href') return go(value, 'assign');
  if (part === 'hash' || part === 'search' || part === 'pathname') realLocation[part] = value as string;
  else go(Object.assign(new URL(ownHref()), { [part]: value }).href, 'assign');
}

function ancestorOrigins(): DOMStringList {
  const { ancestors, origin } = page.config;
  const origins = page.view === globalThis ? [...ancestors] : [origin, ...ancestors];
  return Object.assign(origins, {
    item: (index: number) => origins[index] ?? null,
    contains: (one: string) => origins.includes(one),
  });
}

function createLocation(): Location {
  const location = Object.create(Object.getPrototypeOf(realLocation));
  let parsed: URL | undefined;
  const current = (): URL => {
    const href = ownHref();
    return parsed?.href === href ? parsed : (parsed = new URL(href));
  };
  const define = (name: string, descriptor: PropertyDescriptor): unknown =>
    Object.defineProperty(location, name, { enumerable: true, ...descriptor });
  if (isWindow) define('ancestorOrigins', { get: ancestorOrigins });
  for (const part of LOCATION_PARTS) {
    const set = isWindow && part !== 'origin' ? (value: unknown) => setPart(part, value) : undefined;
    define(part, { get: () => current()[part], set });
  }
  const methods = {
    assign: (url: unknown) => go(url, 'assign'),
    reload: () => realLocation.reload(),
    replace: (url: unknown) => go(url, 'replace'),
  };
  for (const [name, value] of Object.entries({ ...(isWindow && methods), toString: () => ownHref() }))
    define(name, { value });
  define('valueOf', { value: Object.prototype.valueOf, enumerable: false });
  return location;
}

export const siteLocation = createLocation();

/** Of a window of another origin, which can only be sent somewhere. */
export function foreignLocation(
  real: Location,
  send: (url: string, how: 'href' | 'replace') => void,
): Location {
  return new Proxy(Object.create(null), {
    get: (_, key) => (key === 'replace' ? (url: unknown) => send(`${url}`, key) : Reflect.get(real, key)),
    set: (_, key, value) => (key === 'href' ? (send(`${value}`, key), true) : Reflect.set(real, key, value)),
  });
}
