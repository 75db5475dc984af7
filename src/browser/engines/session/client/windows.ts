// A proxied page in a ProxyFrame has to take itself for the top, and must not navigate what is above it.
import { childAncestors, type Use } from '../../../../protocol/session-link.js';
import { withoutFragment } from '../../../../web/url.js';
import { hookResult } from '../../../runtime/hook.js';
import { CLIENT, type Client } from '../frame-hooks.js';
import type { Loose } from './hammerhead.js';
import type { Urls } from './urls.js';

const nativeParent = Object.getOwnPropertyDescriptor(window, 'parent')?.get;
const parentOf = (view: Window): Window => nativeParent?.call(view) ?? view;

/** Null for a window on the other port, and undefined for one that is no proxied page. */
export function clientOf(view: Window): Client | null | undefined {
  try {
    return (view as Loose)[CLIENT];
  } catch {
    return null;
  }
}

/** The highest window above `view` that is a proxied page. */
export function topOf(view: Window): Window {
  let top = view;
  for (let current = view, parent; (parent = parentOf(current)) !== current; current = parent) {
    const client = clientOf(parent);
    if (client === undefined) break;
    // Only a frame is ever on the second port, so whatever is above one is a proxied page.
    if (client || clientOf(current)?.settings.ancestors.length) top = parent;
  }
  return top;
}

export function becomeTop(): void {
  if (topOf(window) !== window) return;
  Object.defineProperty(window, 'parent', { value: window, writable: true, configurable: true });
  Object.defineProperty(window, 'frameElement', { value: null, configurable: true });
}

/** The origins above a window. Undefined stands for a new one. */
function ancestorsOf(view: Window | undefined, { settings }: Urls): string[] {
  if (!view || view === topOf(window) || view === parentOf(view)) return [];
  const known = clientOf(view)?.settings.ancestors;
  return known ?? (view === parentOf(window) ? settings.ancestors.slice(1) : childAncestors(settings));
}

/** The proxied URL with which this page navigates a window. */
export function navigationUrl(urls: Urls, view: Window | undefined, text: string, use: Use = {}): string {
  const [url, shown] = [urls.resolve(text), view && clientOf(view) && view.location.href];
  // Another spelling of the document's URL would load it again.
  if (
    shown &&
    !use.flags &&
    url?.href.includes('#') &&
    withoutFragment(url.href) === withoutFragment(urls.decode(shown))
  )
    return withoutFragment(shown) + url.href.slice(url.href.indexOf('#'));
  return urls.encode(url && /^https?:/.test(url.protocol) ? url : text, {
    ...use,
    above: ancestorsOf(view, urls),
  });
}

const listeners: [string, EventListener][] = [];

/** Ahead of the page's own listeners. */
export function listenFirst<E extends Event>(type: string, listener: (event: E) => void): void {
  listeners.push([type, listener as EventListener]);
  addEventListener(type, listener as EventListener, true);
}

/** Opening a document again removes its window's listeners. */
export function keepListeners(): void {
  const listen = (result: unknown): unknown => (
    listeners.forEach(([type, one]) => addEventListener(type, one, true)),
    result
  );
  for (const name of ['open', 'write', 'writeln']) hookResult(document, name, listen);
}
