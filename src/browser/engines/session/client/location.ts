import { isShuffled, parseSessionUrl, unshuffle } from '../../../../protocol/shuffle.js';
import type { Internals, Loose } from './hammerhead.js';
import { hookArguments } from './hooks.js';
import { CROSS, type Urls } from './urls.js';
import { clientOf, topOf } from './windows.js';

function ancestorOrigins(urls: Urls): object {
  const origins: string[] = [];
  for (let view: Window = window; view !== topOf(window) && view !== view.parent; view = view.parent) {
    const client = clientOf(view.parent);
    origins.push(client ? new URL(urls.decode(client.location())).origin : 'null');
  }
  const item = (index: number): string | null => origins[index] ?? null;
  return Object.assign(origins, { item, contains: (origin: string) => origins.includes(origin) });
}

export function adaptLocation(hammerhead: Internals, urls: Urls): void {
  const resolve = (text: string): string => urls.resolve(text)?.href ?? text;
  // Its resolver keeps the address that the page had at first, and drops the last slash of "." and "?q".
  Object.assign(hammerhead.urlResolver, {
    resolve: (text: string | null) => (text === null ? null : resolve(text)),
    updateBase() {},
    getBaseUrl: () => '',
  });
  hammerhead.ensureTrailingSlash = (_written, resolved) => resolved;
  hammerhead.resolveUrlAsDest = (text, isSet) => (isSet ? text : resolve(text));
  hammerhead.getCrossDomainProxyPort = (port) => (port === CROSS || port !== location.port ? '' : CROSS);

  const { prototype } = hammerhead.LocationContext;
  const { getProxiedHref } = prototype;
  // It would read the query, and any part in a frame that was written into, from the proxied address.
  for (const name of ['createOverriddenSearchDescriptor', 'createOverriddenLocationAccessorDescriptor']) {
    const describe = prototype[name];
    prototype[name] = function (this: Loose, part: keyof URL = 'search', setter: unknown) {
      const get = (): unknown => {
        const { href } = this.window.location;
        return new URL(urls.decode((/^http/.test(href) && clientOf(this.window)?.location()) || href))[part];
      };
      return { ...describe.call(this, part, setter), get };
    };
  }
  prototype.createOverriddenAncestorOriginsDescriptor = () => ({
    get: () => ancestorOrigins(urls),
    enumerable: true,
  });
  // After a form, it would take every later address for a form's.
  prototype.getProxiedHref = function (this: Loose, href: unknown, context: Loose) {
    context.resourceType = context.resourceType?.replace('f', '');
    return getProxiedHref.call(this, href, context);
  };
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
      if (url.origin !== urls.here.origin) {
        throw new DOMException(
          `A history state object with URL '${url}' cannot be created here.`,
          'SecurityError',
        );
      }
      args[2] = urls.format(url, link.descriptor.slice(link.id.length));
    });
  }
}

/** Shuffles an address that arrived plain, as from a form or a person. */
export function tidyAddress(urls: Urls): void {
  const { dictionary, basePath } = urls.settings;
  const link = urls.parse(location.href);
  if (!link || !dictionary) return;
  const url = urls.here;
  if (!isShuffled(link.target)) return history.replaceState(history.state, '', url.href);
  // Rammerhead's start page shuffles the fragment with the rest. It is known by opening a whole tab.
  const fromStartPage =
    document.referrer.startsWith(location.origin) && !parseSessionUrl(document.referrer, basePath);
  const [arrival] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  if (
    link.fragment &&
    link.descriptor === link.id &&
    fromStartPage &&
    window.top === window &&
    arrival?.type === 'navigate'
  ) {
    history.replaceState(history.state, '', unshuffle(link.target + link.fragment, dictionary));
  }
}
