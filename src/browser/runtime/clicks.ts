import { hookMethod, type Global } from './hook.js';

const { addEventListener } = EventTarget.prototype;

const isLink = ({ localName }: Element): boolean => localName === 'a' || localName === 'area';

/**
 * From a capturing listener: calls back when the page's last listener has run, unless one has cancelled the event.
 * The result is aborted by then, and aborting it calls that off.
 */
export function afterListeners(event: Event, act: () => void): AbortController {
  const path = event.composedPath();
  const over = new AbortController();
  const listen = (at: number, capture: boolean, goOn: () => unknown): void => {
    const listener = (heard: Event): void => {
      if (heard !== event) return;
      const isEnd = !capture && (!event.bubbles || at === path.length - 1);
      if (!isEnd && !event.cancelBubble) return void goOn();
      over.abort();
      if (!event.defaultPrevented) act();
    };
    addEventListener.call(path[at], event.type, listener, { capture, signal: over.signal });
  };
  // Each is added just before its turn, since a page may add its own on the way in order to be last, as Turbo does.
  const bubble = (at: number): void => listen(at, false, () => bubble(at + 1));
  const here = path.indexOf(event.currentTarget!);
  for (let at = 0; at < here; at++) listen(at, true, () => at === 0 && bubble(0));
  if (here === 0) bubble(0);
  setTimeout(() => over.abort());
  return over;
}

/**
 * Calls back for each link that is about to be followed: after the page's own listeners, which may change the
 * link or cancel the click. The callback may cancel it too.
 */
export function onLinkClick(global: Global, follow: (link: HTMLAnchorElement, click: Event) => void): void {
  const watched = new WeakSet<Event>();
  function watch(click: Event): void {
    const link = (click.composedPath() as HTMLAnchorElement[]).find(isLink);
    if (!link || watched.has(click)) return;
    watched.add(click);
    afterListeners(click, () => follow(link, click));
  }
  addEventListener.call(global, 'click', watch, true);

  // A link that is not in the document sends no event to the window.
  const watchDetached = (
    target: EventTarget,
    args: unknown[],
    native: (...args: unknown[]) => unknown,
  ): unknown => {
    const link = target as Element | undefined;
    if (link && isLink(link) && !link.isConnected) addEventListener.call(link, 'click', watch, true);
    return native(...args);
  };
  for (const { prototype } of [global.HTMLAnchorElement, global.HTMLAreaElement])
    for (const name of ['click', 'dispatchEvent']) hookMethod<EventTarget>(prototype, name, watchDetached);
}
