import { LINK_NAME } from './messages.js';

const realParent = Object.getOwnPropertyDescriptor(globalThis, 'parent')?.get;

/** The browser's own `parent`, which the runtime replaces in the outermost page. */
export const parentOf = (view: Window): Window | null => realParent!.call(view);

function holdsLinks(view: Window): boolean {
  try {
    return Boolean((view as unknown as Record<string, unknown>)[LINK_NAME]);
  } catch {
    return false;
  }
}

/** The front end's window above a frame, and the outermost proxied page. The highest counts, as a site can fake one. */
export function findBroker(view: Window): { broker: Window; outermost: Window } | undefined {
  let found;
  for (let above; (above = parentOf(view)) && above !== view; view = above)
    if (holdsLinks(above)) found = { broker: above, outermost: view };
  return found;
}
