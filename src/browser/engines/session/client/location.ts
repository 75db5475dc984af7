import { isShuffled, parseSessionUrl, unshuffle } from '../../../../protocol/shuffle.js';
import { LOCATION_PARTS, withoutCredentials } from '../../../../web/url.js';
import type { GatewayOptions } from '../../../runtime/gateway.js';
import { hookArguments } from '../../../runtime/hook.js';
import type { Internals, Loose } from './hammerhead.js';
import { postMessageTo } from './messages.js';
import { rewrite } from './scripts.js';
import type { Urls } from './urls.js';
import { clientOf, navigationUrl, topOf } from './windows.js';

const JAVASCRIPT_URL = /^\s*javascript:/i;

const { toString } = Function.prototype;
const isNative = (value: unknown): boolean =>
  typeof value === 'function' && /\[native code\]\s*\}$/.test(toString.call(value));

const locations = new WeakMap<Location, Location>();

/** A window's `location` as this page sees it. On the other port, all but navigating throws, as it should. */
function locationOf(view: Window, urls: Urls): Location {
  const real = view.location;
  if (locations.has(real)) return locations.get(real)!;
  // A frame that is written into takes the URL of whoever began that.
  const current = (): URL =>
    withoutCredentials(
      new URL(urls.decode((/^http/.test(real.href) && clientOf(view)?.location()) || real.href)),
    );
  const proxied = (url: unknown): string =>
    JAVASCRIPT_URL.test(`${url}`)
      ? `javascript:${rewrite(urls, `${url}`.replace(JAVASCRIPT_URL, ''))}`
      : navigationUrl(urls, view, `${url}`);
  const assign = (url: unknown): void => void (real.href = proxied(url));
  const members = {
    assign,
    replace: (url: unknown): void => real.replace(proxied(url)),
    reload: (): void => real.reload(),
    toString: (): string => current().href,
    get ancestorOrigins(): object {
      const origins = [...(clientOf(view)?.settings.ancestors ?? [])];
      const item = (index: number): string | null => origins[index] ?? null;
      return Object.assign(origins, { item, contains: (origin: string) => origins.includes(origin) });
    },
  };
  const facade = Object.create(Location.prototype, Object.getOwnPropertyDescriptors(members));
  for (const part of LOCATION_PARTS) {
    const set = (value: string): void => {
      if (part === 'hash') real.hash = value;
      else if (part !== 'origin')
        assign(part === 'href' ? value : Object.assign(current(), { [part]: value }));
    };
    Object.defineProperty(facade, part, { get: () => current()[part], set, enumerable: true });
  }
  locations.set(real, facade);
  return facade;
}

/** What rewritten code gets for `location`, `top` and `postMessage`. */
export function windowGateway(
  urls: Urls,
): Pick<GatewayOptions, 'value' | 'isGlobal' | 'read' | 'navigate' | 'start'> {
  const { location: realLocation, top: realTop, postMessage: realPost } = window;
  const viewOf = (owner: Loose): Window | null => (owner.window === owner ? owner : owner.defaultView);
  return {
    value(real) {
      if (real === realLocation) return locationOf(window, urls);
      return real === realTop ? topOf(window) : real === realPost ? postMessageTo(window, urls) : real;
    },
    isGlobal: (owner: Loose) =>
      'window' in owner ? owner.window === owner : 'defaultView' in owner && owner.nodeType === 9,
    read(owner: Loose, key) {
      const view = key === 'location' || key === 'top' || key === 'postMessage' ? viewOf(owner) : null;
      if (view && key === 'location') return locationOf(view, urls);
      if (view !== owner) return owner[key];
      if (key === 'top') return topOf(owner);
      // A page may have put something else in its place.
      return isNative(owner[key]) ? postMessageTo(owner, urls) : owner[key];
    },
    navigate(owner, url) {
      const view = viewOf(owner);
      if (view) locationOf(view, urls).href = url as string;
    },
    start: () =>
      void (document.readyState === 'loading' && (window as Loose)['hammerhead|process-dom-method']?.()),
  };
}

export function adaptLocation(hammerhead: Internals, urls: Urls): void {
  const resolve = (text: string): string => urls.resolve(text)?.href ?? text;
  // Its resolver keeps the URL that the page had at first, and drops the last slash of "." and "?q".
  Object.assign(hammerhead.urlResolver, {
    resolve: (text: string | null) => (text === null ? null : resolve(text)),
    updateBase() {},
    getBaseUrl: () => '',
  });
  hammerhead.ensureTrailingSlash = (_written, resolved) => resolved;
  hammerhead.resolveUrlAsDest = (text, isSet) => (isSet ? text : resolve(text));
  // For `document.URL` and `document.domain`.
  hammerhead.LocationAccessorsInstrumentation.getLocationWrapper = (owner: Loose) =>
    owner === window ? urls.here : locationOf(owner.defaultView ?? window, urls);
}

export function hookHistory(urls: Urls): void {
  for (const name of ['pushState', 'replaceState']) {
    hookArguments(History.prototype, name, (args) => {
      const link = urls.parse(location.href);
      const url =
        args[2] === undefined || args[2] === null || args[2] === ''
          ? undefined
          : urls.resolve(String(args[2]));
      if (!url || !link) return;
      if (url.origin !== urls.here.origin)
        throw new DOMException(
          `A history state object with URL '${url}' cannot be created here.`,
          'SecurityError',
        );
      args[2] = urls.format(url, link.descriptor.slice(link.id.length));
    });
  }
}

/** Shuffles a URL that arrived plain, as from a form or a person, and takes a password out of it. */
export function tidyUrl(urls: Urls): void {
  const { dictionary, basePath } = urls.settings;
  const link = urls.parse(location.href);
  if (!link) return;
  const { href } = urls.here;
  if ((dictionary && !isShuffled(link.target)) || href !== new URL(urls.decode(location.href)).href)
    return history.replaceState(history.state, '', href);
  // Rammerhead's start page shuffles the fragment with the rest. It is known by opening a whole tab.
  const fromStartPage =
    document.referrer.startsWith(location.origin) && !parseSessionUrl(document.referrer, basePath);
  const [arrival] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const isOpened = link.descriptor === link.id && window.top === window && arrival?.type === 'navigate';
  if (dictionary && link.fragment && fromStartPage && isOpened)
    history.replaceState(history.state, '', unshuffle(link.target + link.fragment, dictionary));
}
