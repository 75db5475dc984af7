// What rewritten code gets for `location` and `top`, of this window and of others.
import { installGateway } from '../../../runtime/gateway.js';
import { hookProperty } from '../../../runtime/hook.js';
import { navigationUrl } from '../elements.js';
import { isLocal, toHost } from '../urls.js';
import { around, isWindow, page, realLocation, resolve, rewriters } from './context.js';
import { adopt } from './frames.js';
import { foreignLocation, siteLocation } from './location.js';
import { isForeign, outermost, place } from './windows.js';

type Hooked = Window & { __pc?: { value(real: unknown): unknown } };

const { hasOwn, getOwnPropertyDescriptor, getPrototypeOf } = Object;
const realTop = isWindow ? top : undefined;
const foreignLocations = new WeakMap<Window, Location>();

function isGlobal(object: object): boolean {
  try {
    // A page's Proxy is not asked for anything that the page did not ask for.
    if (!hasOwn(object, 'location') || !getOwnPropertyDescriptor(object, 'location')!.set) return false;
    return (object as Window).window === object || (object as Node).nodeType === 9;
  } catch {
    return false;
  }
}

function sendForeign(view: Window, text: string, how: 'href' | 'replace'): void {
  if (view === place()?.outermost)
    return page.broker.tell('navigateTop', { url: resolve(text)?.href ?? text });
  const url = navigationUrl(around, text, view.parent === view ? 'window' : 'child') ?? text;
  if (how === 'href') view.location.href = url;
  else view.location.replace(url);
}

function locationOf(owner: Window | Document): unknown {
  const view = (
    getPrototypeOf(owner) && (owner as Document).nodeType === 9 ? (owner as Document).defaultView : owner
  ) as Hooked | null;
  if (!view || view === self) return view && siteLocation;
  if (!isForeign(view)) return (adopt(view), view.__pc?.value(view.location) ?? view.location);
  if (!foreignLocations.has(view))
    foreignLocations.set(
      view,
      foreignLocation(view.location, (url, how) => sendForeign(view, url, how)),
    );
  return foreignLocations.get(view);
}

function value(real: unknown): unknown {
  if (real === realLocation) return siteLocation;
  if (!realTop || typeof real !== 'object') return real;
  return real === realTop || real === place()?.broker ? outermost() : real;
}

function read(owner: object, key: PropertyKey): unknown {
  if (key === 'location') return locationOf(owner as Window);
  // The browser takes the realm of the function that is called for the sender.
  if (key === 'postMessage' && isWindow && owner !== self && (owner as Window).window === owner)
    return (...args: unknown[]) => Reflect.apply(self.postMessage, owner, args);
  if (key === 'eval' && owner !== self)
    return (owner as Hooked).__pc?.value(Reflect.get(owner, key)) ?? Reflect.get(owner, key);
  return (owner as Record<PropertyKey, unknown>)[key];
}

/** A module has one URL, on the site host, however the site spells it. */
function moduleUrl(specifier: string): string {
  if (isLocal(specifier)) return around.local(specifier, true);
  const url = /^(https?:)?\/\//.test(specifier) && resolve(specifier);
  return (url && toHost(page.config, url)) || specifier;
}

const metas = new WeakSet<ImportMeta>();

export function installGuards(): void {
  installGateway({
    value,
    isGlobal,
    read,
    navigate: (owner, url) =>
      void (isWindow && ((locationOf(owner as Window) as Location).href = url as string)),
    rewrite: (source, base) =>
      base ? rewriters().script(page.config, source, base, false, around.local) : around.script(source),
    import: async (_, native, specifier, options) => native(moduleUrl(`${specifier}`), options),
    meta(real) {
      if (metas.has(real)) return real;
      metas.add(real);
      const { url, resolve: native } = real;
      return Object.assign(real, {
        url: resolve(url)!.href,
        resolve: (text: string) => resolve(native(text))!.href,
      });
    },
  });
  if (!isWindow) return;
  hookProperty(window, 'parent', { get: (_, native) => value(native()) });
  hookProperty(window, 'frameElement', {
    get: (view, native) => (view === place()?.outermost ? null : native()),
  });
}
