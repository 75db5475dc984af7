import { hookMethod, type Global } from './hook.js';

const { addEventListener } = EventTarget.prototype;

const isLink = ({ localName }: Element): boolean => localName === 'a' || localName === 'area';

/**
 * Calls back for each link that is about to be followed: after the page's own listeners, which may change the
 * link or cancel the click. The callback may cancel it too.
 */
export function onLinkClick(global: Global, follow: (link: HTMLAnchorElement, click: Event) => void): void {
  const watched = new WeakSet<Event>();
  function watch(click: Event): void {
    const path = click.composedPath();
    const link = (path as HTMLAnchorElement[]).find(isLink);
    if (!link || watched.has(click)) return;
    watched.add(click);
    const over = new AbortController();
    const last = click.bubbles ? path.at(-1) : path[0];
    const listener = (event: Event): void => {
      if (event !== click || !(click.cancelBubble || click.currentTarget === last)) return;
      over.abort();
      if (!click.defaultPrevented) follow(link, click);
    };
    // Added now, these come after all of the page's.
    for (const node of path) addEventListener.call(node, 'click', listener, over);
    setTimeout(() => over.abort());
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
