// Frames and plugins. A frame that did not come through the worker has no runtime, and takes its parent's.
import { contentTypeOf, essenceOf } from '../../../../web/mime.js';
import { escapeHtml } from '../../../../protocol/html.js';
import { hookProperty } from '../../../runtime/hook.js';
import { SHADOW, WATCHED } from '../elements.js';
import { getReal, setReal, written } from './attributes.js';
import { around, listen, onDocument, page, resolve, rewriters } from './context.js';
import { within } from './find.js';
import { fetchEmbedded } from './unserved.js';
import { isForeign } from './windows.js';

/** The function that the build wraps the hooks in, and its first argument. */
declare const $pcHooks: () => void;
declare const $pcRewriters: unknown;

type Hooked = Window & typeof globalThis & { __pc?: { adopted?: Document } };

/** Runs the hooks in a window of this origin, if its document is not one of the worker's. */
export function adopt(given: Window | null, isAsked: boolean = false): void {
  const view = given as Hooked | null;
  if (!view || isForeign(view) || (view.__pc && (!isAsked || view.__pc.adopted === view.document))) return;
  if (!isAsked && view.location.href !== 'about:blank') return;
  try {
    view.eval(`(${$pcHooks})`)($pcRewriters, page);
    view.__pc!.adopted = view.document;
  } catch {
    // Its sandbox allows no script.
  }
}

const isEmpty = (frame: Element): boolean => /^\s*(about:|javascript:|$)/i.test(getReal(frame, 'src') ?? '');

export function frameInserted(element: Element): void {
  if (!element.localName.endsWith('frame') || getReal(element, 'srcdoc') !== null) return;
  // The getter adopts it.
  if (isEmpty(element)) return void (element as HTMLIFrameElement).contentWindow;
  const url = resolve(written(element, 'src') ?? 'about:srcdoc');
  if (url?.origin === page.config.origin)
    page.broker.tell('navigating', { url: url.href, placement: 'child' });
}

export function adoptFrames(): void {
  for (const frame of document.querySelectorAll('iframe,frame')) if (isEmpty(frame)) frameInserted(frame);
}

const embedded = new WeakMap<Element, string>();

/** The browser sends the request of an `<object>` or an `<embed>` past the worker, so it gets a blob. */
async function loadPlugin(element: Element): Promise<void> {
  const name = WATCHED[element.localName]![0]!;
  const url =
    written(element, name) !== getReal(element, name) && resolve(written(element, name) ?? 'about:');
  if (!url || url.protocol === 'about:' || embedded.get(element) === url.href) return;
  embedded.set(element, url.href);
  try {
    let blob = await fetchEmbedded(url.href, element.localName);
    const type = essenceOf(contentTypeOf({ 'content-type': blob.type }));
    if (/html|svg/.test(type)) {
      // A blob has this origin, which another site's document must not get.
      if (url.origin !== page.config.origin) return showInFrame(element, url);
      const base = type === 'text/html' ? `<base href="${escapeHtml(url.href)}">` : '';
      const markup = rewriters().adoptedHtml(
        { ...around, base: () => url.href },
        await blob.text(),
        base,
        !base,
      );
      blob = new Blob([markup], { type: `${type};charset=utf-8` });
    } else if (/xml/.test(type)) return showInFrame(element, url);
    setReal(element, name, URL.createObjectURL(blob) + url.hash);
    // An element that has had no URL does not load a new one until it is inserted again.
    element.parentNode?.insertBefore(element, element.nextSibling);
  } catch {
    if (url.origin === page.config.origin) element.dispatchEvent(new Event('error'));
    else showInFrame(element, url);
  }
}

function showInFrame(element: Element, url: URL): void {
  const frame = document.createElement('iframe');
  for (const name of ['width', 'height', 'class', 'style'])
    if (getReal(element, name) !== null) setReal(frame, name, getReal(element, name));
  frame.style.border = '0';
  frame.src = url.href;
  frame.onload = () => element.dispatchEvent(new Event('load'));
  (element as HTMLElement).style.display = 'none';
  element.after(frame);
}

export function installFrames(): void {
  Object.assign((self as Hooked).__pc!, { adopt: (view: Window) => adopt(view, true) });
  for (const { prototype } of [HTMLIFrameElement, HTMLFrameElement]) {
    hookProperty<object>(prototype, 'contentWindow', { get: (_, native) => (adopt(native()), native()) });
    hookProperty<object>(prototype, 'contentDocument', {
      get: (_, native) => (adopt(native()?.defaultView), native()),
    });
  }
  // The parser's frames. An empty one fires `load` as it is inserted.
  listen<Event>(
    'load',
    ({ target }) =>
      (target as Element).localName === 'iframe' &&
      isEmpty(target as Element) &&
      frameInserted(target as Element),
    () => document,
  );
  const observer = new MutationObserver((records) => {
    for (const { target, addedNodes, attributeName } of records)
      for (const node of attributeName ? [target] : addedNodes)
        for (const element of within(node, 'object,embed')) void loadPlugin(element);
  });
  const attributeFilter = [`${SHADOW}data`, `${SHADOW}src`];
  onDocument(() => observer.observe(document, { subtree: true, childList: true, attributeFilter }));
}
