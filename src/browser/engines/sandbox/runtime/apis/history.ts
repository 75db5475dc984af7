// The entries of this document. The host keeps the whole list, and decides where Back leads.
import { withoutFragment } from '../../../../../web/url.js';
import type { PageStart, Position } from '../../messages.js';
import { SHADOW } from '../../rewrite/attributes.js';
import { here, on, resolve, send } from '../context.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { later } from '../natives.js';
import { position, scrollBack } from './scroll.js';

const TARGET = `${SHADOW}target`;
const entries: { url: URL; state: unknown; scroll?: Position }[] = [];
let index = 0;

function record(url: URL, state: unknown, replace: boolean): void {
  if (!replace) {
    entries[index]!.scroll = position();
    entries.length = ++index;
  }
  entries[index] = { url, state };
  here.url = url;
  send({ type: 'history', url: url.href, state, how: replace ? 'replace' : 'push' });
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The frame's real URL has no fragment, so scrolling and `:target` are our work. */
export function showFragment(): void {
  const raw = here.url.hash.slice(1);
  const named = (name: string): Element | undefined =>
    document.getElementById(name) ?? document.getElementsByName(name)[0];
  const target = raw ? (named(raw) ?? named(decoded(raw))) : undefined;
  document.querySelector(`[${TARGET}]`)?.removeAttribute(TARGET);
  target?.setAttribute(TARGET, '');
  if (target) target.scrollIntoView();
  else if (/#(?:top)?$/i.test(here.url.href)) scrollTo(0, 0);
}

function announce(before: URL): void {
  const [oldURL, newURL] = [before.href, here.url.href];
  dispatchEvent(new PopStateEvent('popstate', { state: entries[index]!.state }));
  if (oldURL !== newURL && withoutFragment(oldURL) === withoutFragment(newURL)) {
    later(() => dispatchEvent(new HashChangeEvent('hashchange', { oldURL, newURL })));
  }
}

export function goToFragment(url: URL, replace: boolean): void {
  const before = here.url;
  if (url.href !== before.href) record(url, null, replace);
  showFragment();
  if (url.href !== before.href) announce(before);
}

function traverse(delta: number): void {
  const before = here.url;
  if (!entries[index + delta]) return;
  entries[index]!.scroll = position();
  const { url, scroll } = entries[(index += delta)]!;
  here.url = url;
  if (url.hash !== before.hash) showFragment();
  announce(before);
  if (scroll) scrollBack(scroll);
}

export function installHistory({ state = null, frame, referrer }: PageStart): void {
  entries.push({ url: here.url, state });
  for (const name of ['pushState', 'replaceState']) {
    hookMethod(History.prototype, name, (_, [data, , given]) => {
      const url = given === undefined || given === null || given === '' ? here.url : resolve(given);
      const isOwn =
        url &&
        (withoutFragment(url.href) === withoutFragment(here.url.href) ||
          (url.origin === here.origin && url.origin !== 'null'));
      if (!isOwn)
        throw new DOMException(
          `A history entry for '${given}' cannot be made by '${here.origin}'.`,
          'SecurityError',
        );
      record(url, structuredClone(data ?? null), name === 'replaceState');
    });
  }
  const go = (delta: number): void => {
    if (frame === 'top') send({ type: 'go', delta });
    else later(() => traverse(delta));
  };
  hookMethod(History.prototype, 'back', () => go(-1));
  hookMethod(History.prototype, 'forward', () => go(1));
  hookMethod(History.prototype, 'go', (_, [delta]) => go(delta | 0));
  hookProperty(History.prototype, 'state', { get: () => entries[index]!.state });
  hookProperty(History.prototype, 'length', { get: () => entries.length + (referrer ? 1 : 0) });
  on('traverse', ({ delta }) => traverse(delta));
}
