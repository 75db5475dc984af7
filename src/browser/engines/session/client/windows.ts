// A proxied page in a ProxyFrame has to take itself for the top, and must not navigate what is above it.
import type { Runtime } from '../../../../protocol/session-script.js';
import { CLIENT, type Client } from '../frame-hooks.js';
import type { Loose } from './hammerhead.js';
import { hookArguments } from './hooks.js';
import { postMessageTo } from './messages.js';
import type { Urls } from './urls.js';

const nativeParent = Object.getOwnPropertyDescriptor(window, 'parent')?.get;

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
  for (
    let current = view, parent;
    (parent = nativeParent?.call(current) ?? current) !== current;
    current = parent
  ) {
    const client = clientOf(parent);
    if (client === undefined) break;
    // Only a frame is ever on the second port, so whatever is above one is a proxied page.
    if (client || /^[^/]*\/\/.*?[0-9a-f]{32}![^/!]*i/.test(clientOf(current)?.location() ?? '')) top = parent;
  }
  return top;
}

export function becomeTop(): void {
  if (topOf(window) !== window) return;
  Object.defineProperty(window, 'parent', { value: window, writable: true, configurable: true });
  Object.defineProperty(window, 'frameElement', { value: null, configurable: true });
}

/** The name under which the browser finds the window that the page means by a target. */
function properTarget(target: string): string {
  const top = topOf(window);
  if (!/^_(top|parent)$/i.test(target) || top === window.top) return target;
  if (top === window) return '_self';
  if (top === window.parent || /^_parent$/i.test(target)) return '_parent';
  return clientOf(top) ? (top.name ||= `top-${Math.random().toString(36).slice(2)}`) : '_parent';
}

export function hookTargets(urls: Urls, native: Loose): void {
  /** Changes an attribute for as long as the browser needs to act on it. */
  const briefly = (element: Element, name: string, value: string): void => {
    const before: string | null = native.getAttribute.call(element, name);
    if (value === (before ?? '')) return;
    native.setAttribute.call(element, name, value);
    setTimeout(() =>
      before === null
        ? native.removeAttribute.call(element, name)
        : native.setAttribute.call(element, name, before),
    );
  };
  const retarget = (element: Element, name = 'target'): void => {
    const inherited = name === 'target' && document.querySelector('base[target]')?.getAttribute('target');
    const target = native.getAttribute.call(element, name) || inherited || '';
    if (properTarget(target) !== target) briefly(element, name, properTarget(target));
  };
  const prepare = (form: HTMLFormElement): void => {
    retarget(form);
    // With no action, the fields would be put behind this page's shuffled address.
    const action = native.getAttribute.call(form, 'action');
    if (action && !action.startsWith('#')) return;
    const url = Object.assign(urls.here, { hash: action ?? '' });
    briefly(form, 'action', urls.format(url, topOf(window) === window ? '!f' : '!if', { plain: true }));
  };
  const onClick = (event: Event): void => {
    const link = event
      .composedPath()
      .find((node) => node instanceof HTMLAnchorElement || node instanceof HTMLAreaElement);
    if (link) retarget(link);
  };
  const onSubmit = ({ target, submitter }: SubmitEvent): void => {
    prepare(target as HTMLFormElement);
    if (submitter) retarget(submitter, 'formtarget');
  };
  addEventListener('click', onClick, true);
  addEventListener('submit', onSubmit, true);
  hookArguments(HTMLFormElement.prototype, 'submit', (_, form) => prepare(form));
  hookArguments(
    HTMLElement.prototype,
    'click',
    (_, element) => element instanceof HTMLAnchorElement && retarget(element),
  );
  hookArguments(window, 'open', (args) => {
    if (args[0]) args[0] = urls.encode(args[0]);
    if (args[1]) args[1] = properTarget(String(args[1]));
  });
}

/** What rewritten code gets for `location`, `top`, `postMessage` and `eval`. hammerhead supplies the first and last. */
export function windowRuntime(urls: Urls): Partial<Runtime> {
  const page: Loose = window;
  const {
    location: realLocation,
    top: realTop,
    eval: realEval,
    postMessage: realPost,
    document: realDocument,
  } = page;
  const frameUrl = (url: unknown): string => urls.encode(url, { resourceType: 'i' });

  const locationOf = (owner: Loose): unknown => {
    if (clientOf(owner) !== null) return page.__get$(owner, 'location');
    // All that a window on another origin allows.
    const replace = (url: unknown): void => owner.location.replace(frameUrl(url));
    return new Proxy(owner.location, {
      get: (target, key) => (key === 'replace' ? replace : target[key]),
      set: (target, key, url) => Reflect.set(target, key, frameUrl(url)),
    });
  };
  const handler: ProxyHandler<Loose> = {
    get(owner, key) {
      if (key === 'location') return locationOf(owner);
      if (key !== 'top' && key !== 'postMessage' && key !== 'eval') return owner[key];
      if (owner.window !== owner) return owner[key];
      if (key === 'postMessage') return postMessageTo(owner, urls);
      return key === 'top' ? topOf(owner) : (owner.__get$Eval?.(owner.eval) ?? owner.eval);
    },
    set(owner, key, value) {
      if (key !== 'location') return Reflect.set(owner, key, value);
      page.__set$(owner, key, value);
      return true;
    },
  };
  const [windowView, documentView] = [page, realDocument].map((owner) => new Proxy(owner, handler));
  const index = (owner: unknown): unknown =>
    owner === page ? windowView : owner === realDocument ? documentView : owner;

  return {
    index,
    view(owner: Loose) {
      if (typeof owner !== 'object' || owner === null || index(owner) !== owner) return index(owner);
      const isOne =
        'window' in owner ? owner.window === owner : 'defaultView' in owner && owner.nodeType === 9;
      return isOne ? new Proxy(owner, handler) : owner;
    },
    value(value) {
      if (value === realLocation) return windowView.location;
      if (value === realTop) return windowView.top;
      return value === realEval ? windowView.eval : value === realPost ? windowView.postMessage : value;
    },
    assign: (current, value) =>
      current === realLocation
        ? urls.encode(value, { resourceType: topOf(window) === window ? '' : 'i' })
        : value,
    start: () => void (document.readyState === 'loading' && page['hammerhead|process-dom-method']?.()),
  };
}
