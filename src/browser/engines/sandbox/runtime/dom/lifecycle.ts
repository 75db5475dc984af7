// The browser would call the document loaded long before our loaders are done, so its events are ours to fire.
import type { PageStart } from '../../messages.js';
import { reopen } from '../apis/scroll.js';
import { revokeAll } from '../blob-urls.js';
import { ownFunctions } from '../calls.js';
import { send } from '../context.js';
import { hookProperty, override } from '../../../../runtime/hook.js';
import { fire, later } from '../natives.js';
import { listen } from './events.js';
import { dom } from './natives.js';

/** How long `load` waits when nothing that it waits for is finishing. */
const QUIET_MS = 4000;

export const lifecycle = { state: 'loading' as DocumentReadyState };
const held = { all: 0, scripts: 0 };
let progressed = (): void => {};
let onRealLoad = (): void => {};
let tellsParent = false;
let announce: () => void;
/** Resolves when the page has heard `load`. */
export const loaded = new Promise<void>((resolve) => (announce = resolve));

/** Makes the window's `load` wait for something. A script may listen for it, so its `work` has its own time limit. */
export function holdLoad(work: Promise<unknown> | undefined, isScript = false): void {
  if (!work || lifecycle.state === 'complete') return;
  const count = (step: number): void => {
    held.all += step;
    if (isScript) held.scripts += step;
  };
  const release = (): void => (count(-1), progressed());
  count(1);
  if (isScript || held.all === 1) progressed();
  work.then(release, release);
}

/** Ends the browser's parsing. Its own `load` then tells when the images that needed no request are in. */
export function closeDocument(): void {
  holdLoad(new Promise<void>((resolve) => (onRealLoad = resolve)));
  dom.close();
}

export function enter(state: DocumentReadyState): void {
  lifecycle.state = state;
  fire(document, 'readystatechange');
}

function quiet(): Promise<void> {
  return new Promise((resolve) => {
    let timer = 0;
    progressed = () => {
      clearTimeout(timer);
      if (held.scripts === 0) timer = later(resolve, held.all > 0 ? QUIET_MS : 0);
    };
    progressed();
  });
}

export async function finishLoading(): Promise<void> {
  fire(document, 'DOMContentLoaded', { bubbles: true });
  await quiet();
  progressed = () => {};
  reopen();
  enter('complete');
  dispatchEvent(override(new Event('load'), { target: document }));
  dispatchEvent(new PageTransitionEvent('pageshow'));
  announce();
  send({ type: 'title', title: document.title });
  const page = tellsParent
    ? { html: document.documentElement?.outerHTML ?? '', functions: ownFunctions() }
    : undefined;
  send({ type: 'loaded', page });
}

export function installLifecycle({ ancestors }: PageStart): void {
  tellsParent = ancestors[0]?.url !== undefined;
  hookProperty(Document.prototype, 'readyState', {
    get: (self, native) => (self === document ? lifecycle.state : native()),
  });
  listen('load', (event) => event.isTrusted && onRealLoad());
  const swallow = (event: Event): void => void (event.isTrusted && event.stopImmediatePropagation());
  for (const type of ['DOMContentLoaded', 'readystatechange', 'load', 'pageshow', 'securitypolicyviolation'])
    listen(type, swallow);
  // The page hears that it is leaving, but cannot hold the visitor with a prompt.
  listen('beforeunload', (event) => event.isTrusted && (swallow(event), fire(window, 'beforeunload')));
  // Its own last words go first.
  listen('pagehide', (event) => {
    if (!event.isTrusted) return;
    swallow(event);
    dispatchEvent(new PageTransitionEvent('pagehide'));
    fire(window, 'unload');
    revokeAll();
    send({ type: 'gone' });
  });
  listen('unload', swallow);
}
