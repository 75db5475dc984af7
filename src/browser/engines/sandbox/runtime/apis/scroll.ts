// The browser keeps no history for the frame, so a return to where the visitor had scrolled is our work.
import type { PageStart, Position } from '../../messages.js';
import { send } from '../context.js';
import { listen } from '../dom/events.js';
import { original } from '../../../../runtime/hook.js';

const { history } = window;
const [readX, readY] = ['scrollX', 'scrollY'].map((name) => original(window, name, 'get'));
/** Where the document is to open, until the visitor moves it. */
let wanted: Position | undefined;

/** Gives nothing when the page has said that it restores the position itself. */
export function position(): Position | undefined {
  return history.scrollRestoration === 'manual' ? undefined : [readX!(window), readY!(window)];
}

export function scrollBack([left, top]: Position): void {
  scrollTo({ left, top, behavior: 'instant' });
}

/** For when the document is parsed, and again when its images have lengthened it. */
export function reopen(): void {
  if (wanted && position()) scrollBack(wanted);
}

export function installScroll({ frame, scroll }: PageStart): void {
  // The setting would carry over from the last page in this frame.
  history.scrollRestoration = 'auto';
  if (frame !== 'top') return;
  wanted = scroll;
  for (const type of ['wheel', 'pointerdown', 'keydown']) listen(type, () => (wanted = undefined));
  listen('scroll', ({ target }) => target === document && send({ type: 'scrolled', position: position() }));
}
