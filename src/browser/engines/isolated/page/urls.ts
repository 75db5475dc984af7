// Where the browser tells a page a URL or an origin, it names the site host. These give the site's.
import { hookArguments, hookMethod, hookProperty, hookResult, original } from '../../../runtime/hook.js';
import { installStackTraces } from '../../../runtime/stack-traces.js';
import { OWN_PATH } from '../../../../protocol/sites.js';
import { toHost, WROTE_PATH } from '../urls.js';
import { isWindow, ownHref, page, resolve, siteUrl, staysOnHost } from './context.js';

/** Getters that give a whole URL, by interface. Those of elements that the rules change are in attributes.ts. */
const GETTERS = {
  Node: 'baseURI',
  Request: 'url referrer',
  Response: 'url',
  XMLHttpRequest: 'responseURL',
  StyleSheet: 'href',
  PerformanceEntry: 'name',
  PerformanceScriptTiming: 'sourceURL',
  LargestContentfulPaint: 'url',
  ErrorEvent: 'filename',
  HashChangeEvent: 'oldURL newURL',
  StorageEvent: 'url',
  NavigationHistoryEntry: 'url',
  NavigationDestination: 'url',
  HTMLImageElement: 'currentSrc',
  HTMLMediaElement: 'currentSrc',
};

export const prototypeOf = (name: string): object | undefined =>
  (self as unknown as Record<string, { prototype: object } | undefined>)[name]?.prototype;

const mapped = (value: unknown): unknown => (typeof value === 'string' ? siteUrl(value) : value);
const inText = (text: string): string => text.replaceAll(`${page.config.host}/`, `${page.config.origin}/`);
const isOurs = (url: string): boolean => url.includes(`${OWN_PATH}page.js`) || url.includes(WROTE_PATH);

/** For an argument that the browser insists be of the real origin. */
function onHost(text: unknown): unknown {
  const url = staysOnHost(`${text}`) ? undefined : resolve(`${text}`);
  return (url && toHost(page.config, url)) ?? text;
}

function hookPerformance(): void {
  const visible = (entries: PerformanceEntry[]): PerformanceEntry[] =>
    entries.filter(({ name }) => !isOurs(name));
  for (const owner of [
    prototypeOf('Performance'),
    prototypeOf('PerformanceObserverEntryList'),
  ] as Performance[]) {
    for (const name of ['getEntries', 'getEntriesByType']) hookResult(owner, name, visible);
    hookMethod(owner, 'getEntriesByName', (list, [name, type], native) =>
      /^https?:/.test(name)
        ? list.getEntries().filter((entry) => entry.name === name && (!type || entry.entryType === type))
        : native(name, type),
    );
  }
  for (const name of ['PerformanceResourceTiming', 'PerformanceNavigationTiming'])
    hookResult(prototypeOf(name), 'toJSON', (json) => Object.assign(json, { name: mapped(json.name) }));
}

function hookDocument(): void {
  for (const name of ['URL', 'documentURI'])
    hookProperty(Document.prototype, name, {
      get: (owner, native) => (owner === document && page.config.url ? ownHref() : mapped(native())),
    });
  hookProperty(Document.prototype, 'referrer', {
    get: (owner, native) =>
      owner === document && page.view === globalThis ? page.config.referrer : mapped(native()),
  });
  const realDomain = original(Document.prototype, 'domain', 'get');
  // Setting it has no effect in a browser either, unless the site opts out of origin keying.
  hookProperty(Document.prototype, 'domain', {
    get: (_, native) => (native(), page.config.isOpaque ? '' : new URL(page.config.origin).hostname),
    set(owner, domain) {
      const own = realDomain(owner) && document.domain;
      if (!`.${own}`.endsWith(`.${domain}`))
        throw new DOMException(
          `Failed to set the 'domain' property on 'Document': '${domain}' is not a suffix of '${own}'.`,
          'SecurityError',
        );
    },
  });
  for (const name of ['pushState', 'replaceState'])
    hookArguments(History.prototype, name, (args) => args[2] && (args[2] = onHost(args[2])));
  // A computed style has its URLs resolved.
  hookResult(CSSStyleDeclaration.prototype, 'getPropertyValue', inText);
  hookResult(window, 'getComputedStyle', (style) => style && showSiteUrls(style));
}

/** In Chromium each property is the object's own, so there is no getter to hook. */
function showSiteUrls(style: CSSStyleDeclaration): CSSStyleDeclaration {
  return new Proxy(style, {
    get(target, key) {
      const value = Reflect.get(target, key);
      if (typeof value === 'function' && key !== 'constructor') return value.bind(target);
      return typeof value === 'string' && value.includes('url(') ? inText(value) : value;
    },
    set: (target, key, value) => Reflect.set(target, key, value),
  });
}

export function installUrls(): void {
  for (const [owner, names] of Object.entries(GETTERS))
    for (const name of names.split(' '))
      hookProperty(prototypeOf(owner), name, { get: (_, native) => mapped(native()) });
  hookProperty(self, 'origin', { get: () => (page.config.isOpaque ? 'null' : page.config.origin) });
  // A `blob:` URL names the site host, and so does its origin.
  hookProperty(URL.prototype, 'origin', {
    get(url, native) {
      const origin = native();
      return origin === page.config.host && url.protocol === 'blob:' ? page.config.origin : origin;
    },
  });
  hookPerformance();
  installStackTraces(globalThis, (url) => (isOurs(url) ? undefined : siteUrl(url)));
  if (isWindow) hookDocument();
}
