// `window.open`. The host opens the window, and the page gets a stand-in for it.
import { defineGlobal, hookMethod } from '../../../../runtime/hook.js';
import { mustResolve, newFrameId, on, send } from '../context.js';
import { emptyDocument } from '../dom/frames.js';
import { findFrame, navigate } from '../navigation.js';
import { createWindow, family, windowOf } from './windows.js';

interface Popup {
  name: string;
  url: URL | undefined;
  closed: boolean;
  /** Until it is sent somewhere, it shows what is written to this. */
  document?: Document;
}

const popups = new Map<string, Popup>();

export function popupNamed(wanted: string): string | undefined {
  return [...popups].find(([, { name, closed }]) => name === wanted && !closed)?.[0];
}

function openPopup(name: string, features: string): string {
  const id = newFrameId();
  const popup: Popup = { name, url: new URL('about:blank'), closed: false };
  const isEmpty = (): boolean => popup.url?.protocol === 'about:';
  popups.set(id, popup);
  send({ type: 'open', frame: id, name, features });
  createWindow(id, {
    id: () => id,
    url: () => popup.url,
    closed: () => popup.closed,
    close: () => ((popup.closed = true), send({ type: 'close', frame: id })),
    opener: () => window,
    document: () => (isEmpty() ? (popup.document ??= emptyDocument(() => id, isEmpty)) : null),
  });
  return id;
}

export function installPopups(): void {
  hookMethod(window, 'open', (_, [given, target, features]) => {
    const url = given ? mustResolve(given) : undefined;
    const [name, options] = [`${target || '_blank'}`, `${features ?? ''}`];
    const [, cut] = /\bno(opener|referrer)\b(?!\s*=\s*(?:no|0|false))/i.exec(options) ?? [];
    const known = findFrame(name);
    // With no opener to talk to it is a link, and takes the top frame as `target="_blank"` does.
    if (cut && !known && !navigator.userActivation?.isActive) return null;
    const frame = known ?? (cut ? family.top : openPopup(/^_blank$/i.test(name) ? '' : name, options));
    if (url && url.href !== 'about:blank')
      navigate(url, { frame, referrerPolicy: /noreferrer/i.test(options) ? 'no-referrer' : undefined });
    return cut ? null : windowOf(frame);
  });
  hookMethod(window, 'close', () => send({ type: 'close', frame: family.own }));
  defineGlobal('opener', family.opener ? windowOf(family.opener) : null);
  on('popup', ({ frame, url, closed }) => {
    const popup = popups.get(frame);
    if (popup) Object.assign(popup, { url: url && new URL(url), closed });
  });
}
