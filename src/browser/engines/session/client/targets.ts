// Links, forms and `open`. Which window they navigate is known only as they are used.
import { elementUse } from '../../../../protocol/session-markup.js';
import { isHttp } from '../../../../web/url.js';
import { hookArguments } from '../../../runtime/hook.js';
import type { Loose } from './hammerhead.js';
import type { Urls } from './urls.js';
import { clientOf, listenFirst, navigationUrl, topOf } from './windows.js';

/** The name under which the browser finds the window that the page means by a target. */
function properTarget(target: string): string {
  const top = topOf(window);
  if (!/^_(top|parent)$/i.test(target) || top === window.top) return target;
  if (top === window) return '_self';
  if (top === window.parent || /^_parent$/i.test(target)) return '_parent';
  return clientOf(top) ? (top.name ||= `top-${Math.random().toString(36).slice(2)}`) : '_parent';
}

function windowNamed(name: string, view: Window): Window | undefined {
  if (clientOf(view) !== null && view.name === name) return view;
  for (let index = 0; view[index]; index++) {
    const found = windowNamed(name, view[index]!);
    if (found) return found;
  }
  try {
    // All that a window on the other port tells.
    return (view as Loose)[name]?.window ?? undefined;
  } catch {
    return undefined;
  }
}

/** Undefined for a new window. */
function windowOf(target: string): Window | undefined {
  if (/^(_self|)$/i.test(target)) return window;
  if (/^_parent$/i.test(target)) return window.parent;
  return /^_top$/i.test(target)
    ? topOf(window)
    : /^_blank$/i.test(target)
      ? undefined
      : windowNamed(target, topOf(window));
}

export function hookTargets(urls: Urls, native: Loose): void {
  const get = (element: Element, name: string): string | null => native.getAttribute.call(element, name);
  const set = (element: Element, name: string, value: string | null): void =>
    value === null
      ? native.removeAttribute.call(element, name)
      : native.setAttribute.call(element, name, value);
  /** Changes an attribute for as long as the browser needs to act on it. */
  const briefly = (element: Element, name: string, value: string | null): void => {
    const before = get(element, name);
    if (value === before) return;
    set(element, name, value);
    setTimeout(() => get(element, name) === value && set(element, name, before));
  };
  /** Gives the window that the element means. */
  const retarget = (element: Element, name = 'target'): Window | undefined => {
    const target = get(element, name) || document.querySelector('base[target]')?.getAttribute('target') || '';
    if (properTarget(target) !== target) briefly(element, name, properTarget(target));
    return windowOf(target);
  };
  const useOf = (element: Element, name: string) =>
    elementUse(element.localName, name, (other) => get(element, other), urls.context);

  const prepareLink = (link: Element, opensTab = false): void => {
    const [view, href, filename] = [retarget(link), get(link, 'href'), get(link, 'download')];
    const url = href === null || href.trimStart().startsWith('#') ? undefined : urls.resolve(href);
    if (!url || !isHttp(url)) return;
    const use = useOf(link, 'href');
    // A browser saves only what is of the page's own origin, and follows any other link.
    const saves = filename !== null && url.origin === urls.here.origin;
    if (!saves) briefly(link, 'download', null);
    // Without Sec-Fetch-Mode, the server cannot tell that a link with a name is to be saved.
    if (saves) briefly(link, 'href', urls.encode(url, { ...use, flags: filename ? 'de' : 'd' }));
    else briefly(link, 'href', navigationUrl(urls, opensTab ? undefined : view, url.href, use));
  };
  const prepareForm = (form: HTMLFormElement, submitter?: HTMLElement | null): void => {
    const view =
      submitter && get(submitter, 'formtarget') ? retarget(submitter, 'formtarget') : retarget(form);
    const [owner, name] =
      submitter && get(submitter, 'formaction') !== null ? [submitter, 'formaction'] : [form, 'action'];
    const url = get(owner, name) ? urls.resolve(get(owner, name)!) : urls.here;
    if (url && isHttp(url)) briefly(owner, name, navigationUrl(urls, view, url.href, useOf(form, 'action')));
  };

  const isLink = (node: unknown): node is HTMLElement =>
    node instanceof HTMLAnchorElement || node instanceof HTMLAreaElement;
  for (const type of ['click', 'auxclick']) {
    listenFirst<MouseEvent>(type, (event) => {
      const link = event.composedPath().find(isLink);
      if (link) prepareLink(link, type === 'auxclick' || event.ctrlKey || event.metaKey || event.shiftKey);
    });
  }
  listenFirst<SubmitEvent>(
    'submit',
    ({ target, submitter }) => target instanceof HTMLFormElement && prepareForm(target, submitter),
  );
  hookArguments(HTMLFormElement.prototype, 'submit', (_, form) => prepareForm(form));
  // The click of a link outside the document does not reach the window.
  for (const name of ['click', 'dispatchEvent'])
    hookArguments(
      HTMLAnchorElement.prototype,
      name,
      ([event], link) => link.isConnected || (event && event.type !== 'click') || prepareLink(link),
    );
  hookArguments(window, 'open', (args) => {
    const policy = /\bnoreferrer\b/i.test(`${args[2]}`) ? 'no-referrer' : undefined;
    if (args[0]) args[0] = navigationUrl(urls, windowOf(`${args[1] || '_blank'}`), `${args[0]}`, { policy });
    if (args[1]) args[1] = properTarget(`${args[1]}`);
  });
}
