// A nested frame is loaded by the host, so that it gets its own site's cookies and this page never sees them.
import type { LoadedPage } from '../../messages.js';
import { SHADOW } from '../../rewrite/attributes.js';
import { createWindow, forgetWindow, standInFor } from '../apis/windows.js';
import { here, newFrameId, on, resolve, send, unsupported } from '../context.js';
import { hookProperty, original } from '../../../../runtime/hook.js';
import { objectUrl } from '../blob-urls.js';
import { family } from '../family.js';
import { fire, later } from '../natives.js';
import { navigate } from '../navigation.js';
import { listenInRoots } from './events.js';
import { holdLoad } from './lifecycle.js';
import { dom, findAll } from './natives.js';
import { attributeOf, urlOf } from './shadows.js';

const realWindowOf = {
  iframe: original(HTMLIFrameElement.prototype, 'contentWindow', 'get'),
  frame: original(HTMLFrameElement.prototype, 'contentWindow', 'get'),
};
const children = new Map<Element, Child>();

function watched(html: string, changed: (copy: Document) => void): Document {
  const copy = new DOMParser().parseFromString(html, 'text/html');
  const everything = { subtree: true, childList: true, attributes: true, characterData: true };
  new MutationObserver(() => changed(copy)).observe(copy, everything);
  return copy;
}

/** Stands in for the document of an empty frame or popup, which shows what is put in it while `isCurrent`. */
export function emptyDocument(frame: () => string, isCurrent: () => boolean): Document {
  let timer: number | undefined;
  const show = (copy: Document): void => {
    timer = undefined;
    if (!isCurrent()) return;
    // What the visitor types there would never reach the copy.
    if (copy.designMode === 'on' || copy.querySelector('[contenteditable], textarea')) unsupported('frames');
    const content = `<!doctype html>${copy.documentElement?.outerHTML ?? ''}`;
    send({ type: 'navigate', frame: frame(), url: 'about:blank', content, replace: true });
  };
  return watched('', (copy) => (timer ??= later(() => show(copy), 20)));
}

class Child {
  readonly id = newFrameId();
  readonly window: object;
  isStarted = false;
  #isAsked = false;
  #url: URL | undefined = new URL('about:blank');
  #page: LoadedPage | undefined;
  #document: Document | undefined;
  #loaded = (): void => {};

  constructor(readonly element: HTMLIFrameElement) {
    this.window = createWindow(this.id, {
      id: () => this.start(),
      url: () => this.#url,
      document: () => this.document,
      parent: () => window,
      name: () => element.name,
      functions: () => this.#page?.functions,
    });
  }

  /**
   * No frame can reach into another, so this is a copy: of a loaded frame of our origin as it was when it loaded,
   * or of an empty frame, which then shows what is put in the copy.
   */
  get document(): Document | null {
    if (!this.#url) return null;
    return (this.#document ??= this.#isAsked
      ? watched(this.#page?.html ?? '', () => unsupported('frames'))
      : emptyDocument(
          () => this.start(),
          () => !this.#isAsked,
        ));
  }

  start(): string {
    if (this.isStarted) return this.id;
    this.isStarted = true;
    const { element, id } = this;
    // The browser's sandbox would stop the runtime too. The host applies the page's.
    const sandbox = attributeOf(element, 'sandbox');
    if (sandbox !== null) dom.setAttribute(element, `${SHADOW}sandbox`, sandbox);
    dom.removeAttribute(element, 'sandbox');
    send({ type: 'frame', frame: id, name: element.name, sandbox });
    return id;
  }

  /** Once the host is listening, a line of script in the frame shows it which window is meant. */
  introduce(): void {
    const { element, id } = this;
    const hello = `<script>parent${'.parent'.repeat(family.ancestors.length + 1)}.postMessage('${id}', '*')</script>`;
    if (element.localName === 'frame')
      dom.setAttribute(element, 'src', objectUrl(new Blob([hello], { type: 'text/html' })));
    else dom.setAttribute(element, 'srcdoc', hello);
  }

  load(isChange: boolean): void {
    if (this.#isAsked && !isChange) return;
    const html = dom.getAttribute(this.element, `${SHADOW}srcdoc`);
    const url =
      dom.getAttribute(this.element, `${SHADOW}src`) === null ? undefined : urlOf(this.element, 'src');
    const isBlank = !url || url.protocol === 'about:' || url.protocol === 'javascript:';
    if (html === null && isBlank && !this.#isAsked) return;
    this.#isAsked = true;
    if (this.element.loading !== 'lazy') holdLoad(new Promise<void>((done) => (this.#loaded = done)));
    if (html !== null || isBlank)
      return this.#open(html === null ? 'about:blank' : 'about:srcdoc', html ?? '');
    if (url.origin !== here.origin) this.#url = undefined;
    navigate(url, { frame: this.start(), referrerPolicy: this.element.referrerPolicy });
  }

  arrived(page: LoadedPage | undefined): void {
    const isMirror = !this.#isAsked && page?.url === 'about:blank';
    if (!isMirror)
      [this.#url, this.#page, this.#document, this.#isAsked] = [
        page && resolve(page.url),
        page,
        undefined,
        true,
      ];
    this.#loaded();
    if (!isMirror) fire(this.element, 'load');
  }

  remove(): void {
    children.delete(this.element);
    forgetWindow(this.id);
    this.#loaded();
    if (!this.isStarted) return;
    dom.removeAttribute(this.element, this.element.localName === 'frame' ? 'src' : 'srcdoc');
    send({ type: 'frame-removed', frame: this.id });
  }

  #open(url: string, content: string): void {
    send({ type: 'navigate', frame: this.start(), url, content, replace: true });
  }
}

function childOf(element: Element): Child | undefined {
  const real =
    element.isConnected &&
    element instanceof HTMLElement &&
    realWindowOf[element.localName as 'frame'](element);
  if (!real) return undefined;
  const child = children.get(element) ?? new Child(element as HTMLIFrameElement);
  children.set(element, child);
  standInFor(real, child.window);
  return child;
}

export const loadFrame = (element: HTMLIFrameElement): void => childOf(element)?.load(false);
export const reloadFrame = (element: HTMLIFrameElement): void => childOf(element)?.load(true);

export function frameNamed(name: string): string | undefined {
  const element = [...findAll(document, 'iframe,frame')].find(
    (frame) => dom.getAttribute(frame, 'name') === name,
  );
  return element && childOf(element)?.start();
}

export function sweepFrames(): void {
  for (const child of children.values()) if (!child.element.isConnected) child.remove();
}

export function installFrames(): void {
  for (const { prototype } of [HTMLIFrameElement, HTMLFrameElement]) {
    hookProperty(prototype, 'contentWindow', { get: (element) => childOf(element)?.window ?? null });
    hookProperty(prototype, 'contentDocument', { get: (element) => childOf(element)?.document ?? null });
  }
  listenInRoots('load', (event) => {
    const frame = event.target as Element;
    if (!event.isTrusted || !/^i?frame$/.test(frame.localName)) return;
    const hasContent =
      dom.getAttribute(frame, `${SHADOW}srcdoc`) !== null ||
      /^(?:https?|blob|data):/.test(urlOf(frame, 'src')?.href ?? '');
    if (hasContent || children.get(frame)?.isStarted) event.stopImmediatePropagation();
  });
  const byId = (frame: string): Child | undefined => [...children.values()].find(({ id }) => id === frame);
  on('frame-awaited', ({ frame }) => byId(frame)?.introduce());
  on('frame-loaded', ({ frame, page }) => byId(frame)?.arrived(page));
}
