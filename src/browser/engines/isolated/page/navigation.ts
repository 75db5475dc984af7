// Links, forms and popups. The browser would take one with another origin's URL straight there.
import { encodeQuery } from '../../../../web/encode.js';
import { isHttp, withoutFragment } from '../../../../web/url.js';
import { onLinkClick } from '../../../runtime/clicks.js';
import { hookArguments, hookMethod, original } from '../../../runtime/hook.js';
import { navigationUrl } from '../elements.js';
import { isSiteHost, parseGoUrl, type Placement } from '../urls.js';
import { getReal, heldLink, holdHref, releaseHref, removeReal, setReal } from './attributes.js';
import { around, listen, page, realLocation, resolve, siteUrl, staysOnHost } from './context.js';
import { adopt } from './frames.js';
import { navigation, realDestination, type NavigateEvent } from './navigation-api.js';
import { prototypeOf } from './urls.js';
import { outermost, place } from './windows.js';

function hasFrame(view: Window, name: string): boolean {
  try {
    const found = (view as unknown as Record<string, Window | undefined>)[name];
    if (found && found.window === found) return true;
  } catch {
    // Of another origin, and with no such frame.
  }
  return Array.from({ length: view.length }, (_, at) => view[at]!).some((child) => hasFrame(child, name));
}

/** `top` is the outermost proxied page, from a frame within it. The browser would take that for the front end. */
function placementOf(target: string): Placement | 'top' {
  const name = target.toLowerCase();
  if (!name || name === '_self' || target === window.name) return 'self';
  if (name === '_top' || name === '_parent') {
    const view = name === '_top' ? outermost() : parent;
    return view === window
      ? 'self'
      : view === place()?.outermost
        ? 'top'
        : view.parent === view
          ? 'window'
          : 'child';
  }
  return name !== '_blank' && hasFrame(outermost(), target) ? 'child' : 'window';
}

const targetOf = (own: string | null): string =>
  own ?? document.querySelector('base[target]')?.getAttribute('target') ?? '';

const swapped = new WeakMap<Element, Set<string>>();

/** Gives the browser another value for as long as it takes to act on it. */
function swap(
  element: Element,
  name: string,
  value: string,
  until: (restore: () => void) => unknown = setTimeout,
): void {
  const before = getReal(element, name);
  const names = swapped.get(element) ?? new Set();
  if (before === value || names.has(name)) return;
  swapped.set(element, names.add(name));
  setReal(element, name, value);
  until(() => {
    names.delete(name);
    if (getReal(element, name) !== value) return;
    if (before === null) removeReal(element, name);
    else setReal(element, name, before);
  });
}

/** What the browser makes of the text by itself, where that is right. */
function changedUrl(text: string, placement: Placement): string | undefined {
  const url = parseGoUrl(text) ? undefined : navigationUrl(around, text, placement);
  return staysOnHost(text) && url && !parseGoUrl(url) ? undefined : url;
}

async function download(url: URL, name: string): Promise<void> {
  const blob = isHttp(url) ? undefined : await (await page.fetch(url)).blob();
  await page.broker.ask('download', { url: url.protocol === 'data:' ? 'data:,' : url.href, name, blob });
}

function followLink(link: Element, event: Event): void {
  releaseHref();
  const attribute = getReal(link, 'href') === null ? 'xlink:href' : 'href';
  const text: string | null = getReal(link, attribute);
  const url =
    text === null || (link as HTMLElement).isContentEditable
      ? undefined
      : resolve(encodeQuery(text, document.characterSet));
  if (!url) return;
  const name: string | null = getReal(link, 'download');
  if (name !== null && (url.origin === page.config.origin || /^(blob|data):$/.test(url.protocol))) {
    event.preventDefault();
    return void download(url, name).catch(() => {});
  }
  const { ctrlKey, metaKey, shiftKey, type } = event as MouseEvent;
  const target = targetOf(getReal(link, 'target'));
  const placement = type !== 'click' || ctrlKey || metaKey || shiftKey ? 'window' : placementOf(target);
  if (placement === 'top' && isHttp(url)) {
    event.preventDefault();
    return page.broker.tell('navigateTop', { url: url.href });
  }
  if (name !== null) {
    removeReal(link, 'download');
    setTimeout(() => setReal(link, 'download', name));
  }
  if (placement === 'top' || (placement === 'self' && target)) swap(link, 'target', '_self');
  const changed = changedUrl(text!, placement === 'top' ? 'self' : placement);
  if (changed) swap(link, attribute, changed);
}

async function submitTop(
  form: HTMLFormElement,
  submitter: HTMLElement | null,
  url: URL,
  isPost: boolean,
): Promise<void> {
  const data = new FormData(form, submitter);
  const fields = new URLSearchParams(
    [...data].map(([name, value]) => [name, typeof value === 'string' ? value : value.name]),
  );
  if (!isPost) return page.broker.tell('navigateTop', { url: Object.assign(url, { search: fields }).href });
  const encoded = new Response(/multipart/i.test(getReal(form, 'enctype') ?? '') ? data : fields);
  const enctype = encoded.headers.get('content-type')!;
  page.broker.tell('navigateTop', { url: url.href, form: { enctype, body: await encoded.blob() } });
}

/** False if the browser is not to go on. */
function prepareForm(form: HTMLFormElement, submitter: HTMLElement | null): boolean {
  const source = (name: string): [Element, string] =>
    submitter && getReal(submitter, `form${name}`) !== null ? [submitter, `form${name}`] : [form, name];
  const value = (name: string): string | null => getReal(...source(name));
  const method = value('method')?.toLowerCase();
  const action = value('action') || siteUrl(realLocation.href);
  const url = resolve(action);
  if (method === 'dialog' || !url) return true;
  const target = targetOf(value('target'));
  const placement = placementOf(target);
  if (placement === 'top') return (void submitTop(form, submitter, url, method === 'post'), false);
  if (placement === 'self' && target) swap(...source('target'), '_self');
  const changed = value('action') || placement === 'window' ? changedUrl(action, placement) : undefined;
  if (changed) swap(...source('action'), changed);
  return true;
}

/** Calls back after the page's own listeners, unless they cancel the event. */
function beforeDefault(event: Event, act: () => void): void {
  const over = new AbortController();
  const path = event.composedPath();
  for (const node of path) {
    const listener = (): void => {
      if (!event.cancelBubble && node !== path.at(-1)) return;
      over.abort();
      if (!event.defaultPrevented) act();
    };
    node.addEventListener(event.type, listener, over);
  }
  setTimeout(() => over.abort());
}

const linkIn = (event: Event): Element | undefined =>
  (event.composedPath() as Element[]).find(({ localName }) => localName === 'a' || localName === 'area');

/** For a link that would lead off the site host. */
function urlOnOwnHost(link: Element): string | undefined {
  const text: string | null = getReal(link, 'href');
  const url = text === null || staysOnHost(text) ? undefined : resolve(text);
  return url && isHttp(url) ? changedUrl(text!, 'window') : undefined;
}

const AFTER_CLICK_MS = 20;

/** An editor would save the URL that it finds. */
function hover(link: Element | undefined): void {
  if (link && link === heldLink()) return;
  releaseHref();
  const url = link && !(link as HTMLElement).isContentEditable && urlOnOwnHost(link);
  if (url) holdHref(link, url);
}

let leaving: NavigateEvent | undefined;

/** Hears of every navigation of this frame that this origin causes, so it catches what the other hooks miss. */
function navigating(event: NavigateEvent, submit: (form: HTMLFormElement) => void): void {
  const href = realDestination(event);
  const url = new URL(siteUrl(href));
  if (event.destination.sameDocument || /^(about|javascript):$/.test(url.protocol)) return;
  if (!href.startsWith('blob:') && isSiteHost(page.config, new URL(href).origin)) {
    leaving = event;
    const unlessOvertaken = (report: () => void): unknown => setTimeout(() => leaving === event && report());
    if (!parseGoUrl(href) && page.view === globalThis)
      page.broker.tell('navigating', { url: url.href, placement: 'self' });
    // After the page's own listeners, which may cancel it or make it one within the document.
    unlessOvertaken(() => {
      if (
        (!event.signal.aborted &&
          !navigation!.transition &&
          withoutFragment(realLocation.href) !== withoutFragment(href)) ||
        event.navigationType === 'reload'
      )
        page.broker.tell('leaving', url.href);
    });
    return event.signal.addEventListener('abort', () =>
      unlessOvertaken(() => page.broker.tell('stopped', undefined)),
    );
  }
  if (!event.cancelable || typeof event.downloadRequest === 'string') return;
  event.preventDefault();
  const proxied = navigationUrl(around, href, 'self');
  const source = event.sourceElement as HTMLFormElement | null;
  if (!proxied) page.broker.tell('external', href);
  else if (event.formData && source)
    setTimeout(submit, 0, source.localName === 'form' ? source : source.form);
  else setTimeout(() => realLocation[event.navigationType === 'push' ? 'assign' : 'replace'](proxied));
}

export function installNavigation(): void {
  onLinkClick(globalThis, followLink);
  listen('auxclick', (event) => {
    const link = linkIn(event);
    if (link && (event as MouseEvent).button === 1) beforeDefault(event, () => followLink(link, event));
  });
  // Chromium connects to a link's host as it is pressed, before any listener runs. So the pointer finds another URL.
  for (const type of ['pointerover', 'pointermove']) listen(type, (event) => hover(linkIn(event)));
  listen('pointerup', (event) => {
    const link = linkIn(event);
    setTimeout(() => link?.matches(':hover') && hover(link), AFTER_CLICK_MS);
  });
  for (const type of ['pointerdown', 'pointerout', 'click']) listen(type, releaseHref);
  // Its menu opens the URL as it stands.
  listen('contextmenu', (event) => {
    const link = linkIn(event);
    const url = link && urlOnOwnHost(link);
    if (url) swap(link, 'href', url);
  });
  listen<SubmitEvent>('submit', (event) =>
    beforeDefault(
      event,
      () => prepareForm(event.target as HTMLFormElement, event.submitter) || event.preventDefault(),
    ),
  );
  hookMethod(
    HTMLFormElement.prototype,
    'submit',
    (form, _, native) => void (prepareForm(form, null) && native()),
  );
  const submit = original(HTMLFormElement.prototype, 'submit');
  listen<NavigateEvent>(
    'navigate',
    (event) => navigating(event, submit),
    () => navigation,
  );
  hookArguments(
    prototypeOf('Navigation'),
    'navigate',
    (args) => (args[0] = navigationUrl(around, `${args[0]}`, 'self') ?? args[0]),
  );

  hookMethod(window, 'open', (_, [given = '', target = '_blank', ...rest], native) => {
    const text = `${given}`;
    const placement = placementOf(`${target}` || '_blank');
    const url = text && resolve(text);
    if (placement === 'top') return (url && page.broker.tell('navigateTop', { url: url.href }), outermost());
    const isKept = !url || staysOnHost(text);
    if (url && isKept) page.broker.tell('navigating', { url: url.href, placement });
    const proxied = isKept ? text : (navigationUrl(around, text, placement) ?? text);
    const opened = native(proxied, placement === 'self' ? '_self' : target, ...rest);
    adopt(opened);
    return opened;
  });
}
