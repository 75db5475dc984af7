// Takes the place of the browser's action for a click or a submit, once the page has had its say.
import { afterListeners } from '../../../../runtime/clicks.js';
import { hookMethod, override } from '../../../../runtime/hook.js';
import { later } from '../natives.js';
import { listen, listenInRoots } from './events.js';
import { dom } from './natives.js';

type Finder = (event: never) => (() => void) | undefined;

const finders = new Map<string, (event: Event) => void>();
/** What to do for each event under way, if the page's last listener cuts it short. */
const watched = new WeakMap<Event, () => void>();

function watch(event: Event, action: () => void): void {
  const stop = afterListeners(event, () => (event.preventDefault(), action()));
  watched.set(event, () => {
    if (stop.signal.aborted || event.defaultPrevented) return;
    stop.abort();
    event.preventDefault();
    // The listener that is running may yet prevent the default.
    override(event, {
      defaultPrevented: false,
      preventDefault: () => override(event, { defaultPrevented: true }),
    });
    later(() => event.defaultPrevented || action());
  });
}

/** `find` gives the action for an event, or nothing where the browser's own is harmless. */
export function onDefaultAction(type: string, find: Finder): void {
  const begin = (event: Event): void => {
    const action = !watched.has(event) && find(event as never);
    if (action) watch(event, action);
  };
  finders.set(type, begin);
  listen(type, begin);
  listenInRoots(type, begin);
}

/** A link that is in no document can be clicked too, and then no listener of ours is on its path. */
function clicking<T>(target: EventTarget, click: () => T): T {
  if (target instanceof Node && !target.isConnected)
    dom.addListener(target.getRootNode(), 'click', finders.get('click'), true);
  return click();
}

export function installDefaultActions(): void {
  hookMethod(
    Event.prototype,
    'stopImmediatePropagation',
    (event, _, native) => (native(), watched.get(event)?.()),
  );
  hookMethod(Event.prototype, 'stopPropagation', (event, _, native) => {
    native();
    // We could add no listener behind the ones that capture on the window.
    if (event.currentTarget === window && event.eventPhase === Event.CAPTURING_PHASE) watched.get(event)?.();
  });
  hookMethod(HTMLElement.prototype, 'click', (element, _, native) => clicking(element, native));
  hookMethod(EventTarget.prototype, 'dispatchEvent', (target, [event], native) => {
    if (!(event instanceof MouseEvent) || event.type !== 'click') return native(event);
    // `new MouseEvent('click')` follows a link, and could not be cancelled.
    const needsTwin = !event.cancelable && target instanceof Element && target.closest('a,area');
    const init = Object.create(null, { cancelable: { value: true } });
    for (const key in event) if (key !== 'cancelable') init[key] = event[key as keyof MouseEvent];
    return clicking(target, () => native(needsTwin ? new MouseEvent('click', init) : event));
  });
}
