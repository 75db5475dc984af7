// The host opens a popup's window, and the page gets a stand-in for it.
import { createWindow } from './apis/windows.js';
import { newFrameId, on, send } from './context.js';
import { emptyDocument } from './dom/frames.js';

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

export function openPopup(target: string, features = '', hasOpener = true): string {
  const name = /^_blank$/i.test(target) ? '' : target;
  const id = newFrameId();
  const popup: Popup = { name, url: new URL('about:blank'), closed: false };
  const isEmpty = (): boolean => popup.url?.protocol === 'about:';
  send({ type: 'open', frame: id, name, features, hasOpener });
  if (!hasOpener) return id;
  popups.set(id, popup);
  createWindow(id, {
    id: () => id,
    url: () => popup.url,
    name: () => name,
    closed: () => popup.closed,
    close: () => ((popup.closed = true), send({ type: 'close', frame: id })),
    opener: () => window,
    document: () => (isEmpty() ? (popup.document ??= emptyDocument(() => id, isEmpty)) : null),
  });
  return id;
}

on('popup', ({ frame, url, closed }) => {
  const popup = popups.get(frame);
  if (popup) Object.assign(popup, { url: url && new URL(url), closed });
});
