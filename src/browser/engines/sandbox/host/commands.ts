// What a page may ask of the host, and the check on each.
import { isFormType } from '../../../../web/cors.js';
import { filenameOf } from '../../../../web/download.js';
import { isDelivered } from '../../../../web/message.js';
import { isHttp, isSameOrigin, withoutFragment } from '../../../../web/url.js';
import { MAX_FRAME_DEPTH, MAX_FRAMES } from '../limits.js';
import type { NavigateMessage } from '../messages.js';
import { fetchDocument, offerOutside, type Navigation } from './documents.js';
import type { Command, Guest } from './guest.js';
import { isFirstParty } from './network.js';
import { Popup } from './popup.js';
import { saveNow } from './saved.js';
import { Slot } from './slot.js';

const MAX_TEXT = 2000;

function mayNavigate(slot: Slot, guest: Guest, target: Slot): boolean {
  if (target === slot || target.ancestors.includes(slot) || target.creator === slot) return true;
  if (!slot.allows('top-navigation')) return false;
  if ([target.guest, target.parent?.guest].some((other) => other && isSameOrigin(other.origin, guest.origin)))
    return true;
  return target === slot.opener || (target === slot.root && slot.isClicked);
}

function navigate(
  slot: Slot,
  guest: Guest,
  { frame, url: href, content, replace, download, ...rest }: NavigateMessage,
): void {
  const { origin, ancestors } = guest;
  const { tab } = slot;
  const { form, referrerPolicy } = rest;
  const target = tab.slots.get(frame);
  if (!target || !mayNavigate(slot, guest, target) || (form && !isFormType(form.enctype))) return;
  const url = new URL(href);
  // A snapshot, so that a pending navigation does not keep the document alive.
  const initiator = { origin, ancestors, url: guest.url };
  const navigation: Navigation = { url, form, initiator, referrerPolicy, userActivated: slot.isClicked };
  // Special pages are the embedder's own. They may link to each other, but a site cannot open one.
  const isSpecial = !isHttp(guest.url) && slot.isMain && tab.host.specialPage(href) !== undefined;
  if (download !== undefined) {
    // It goes on when the page has left, and a failure is in the request log.
    const { signal } = new AbortController();
    fetchDocument(tab.host, { ...navigation, download }, ancestors, signal).catch(() => {});
  } else if (target.isMain && (isHttp(url) || isSpecial)) tab.follow(navigation, replace);
  else if (isHttp(url)) void target.open(navigation);
  else if (!target.isMain && /^(?:about|blob|data):$/.test(url.protocol))
    void target.open({ url, initiator, content: content ?? '' });
  else if (!slot.parent || slot.isClicked) {
    offerOutside(tab.host, url);
    if (target.popup && !target.guest) target.close();
  }
}

function openPopup(
  slot: Slot,
  guest: Guest,
  { frame, name, features, hasOpener }: Extract<Command, { type: 'open' }>,
): void {
  const { tab } = slot;
  const isAllowed = slot.allows('popups') && !tab.slots.has(frame) && tab.slots.size <= MAX_FRAMES;
  const popup = isAllowed && Popup.open(features);
  if (popup) new Slot(tab, frame, { creator: slot, hasOpener, popup, name });
  else guest.post({ type: 'popup', frame, closed: true });
}

function moveInHistory(
  slot: Slot,
  guest: Guest,
  { url: href, how, state }: Extract<Command, { type: 'history' }>,
): void {
  const url = new URL(href);
  const isOwn = isHttp(url) && isSameOrigin(url.origin, guest.origin) && !url.username && !url.password;
  if (!isOwn && withoutFragment(url.href) !== withoutFragment(guest.url.href)) return;
  const { history } = guest;
  if (how === 'push') history.entries.length = ++history.index;
  history.entries[history.index] = url.href;
  guest.url = url;
  if (slot.isMain) slot.tab.moved(url, how, state);
  else slot.moved();
}

function post(
  slot: Slot,
  guest: Guest,
  { frame, targetOrigin, data, transfer }: Extract<Command, { type: 'post' }>,
): void {
  const target = slot.tab.slots.get(frame)?.guest;
  if (!target || !isDelivered(targetOrigin, target.origin)) return;
  try {
    target.post({ type: 'posted', frame: slot.id, origin: guest.origin, data, transfer }, transfer);
  } catch {
    // The list held something that cannot be transferred.
  }
}

function loaded(slot: Slot, guest: Guest, { page: given }: Extract<Command, { type: 'loaded' }>): void {
  const { id, tab, isMain } = slot;
  const parent = slot.parent?.guest;
  guest.hasLoaded = true;
  saveNow();
  if (!parent) return isMain ? tab.host.loaded() : undefined;
  const page =
    given && isSameOrigin(parent.origin, guest.origin)
      ? { ...given, url: guest.history.entries[0]! }
      : undefined;
  parent.post({ type: 'frame-loaded', frame: id, page });
}

export function obey(slot: Slot, guest: Guest, message: Command): void {
  const { tab, isMain, ancestors } = slot;
  const { host, slots } = tab;
  switch (message.type) {
    case 'navigate':
      return navigate(slot, guest, message);
    case 'history':
      return moveInHistory(slot, guest, message);
    case 'post':
      return post(slot, guest, message);
    case 'call': {
      const target = slots.get(message.frame)?.guest;
      return target && isSameOrigin(target.origin, guest.origin)
        ? target.post({ ...message, frame: slot.id })
        : undefined;
    }
    case 'broadcast':
      for (const { guest: other } of slots.values()) {
        if (
          other &&
          other !== guest &&
          isFirstParty(other) === isFirstParty(guest) &&
          isSameOrigin(other.origin, guest.origin)
        )
          other.post(message);
      }
      return;
    case 'loaded':
      return loaded(slot, guest, message);
    case 'scrolled':
      return isMain ? tab.remember(guest.url, { scroll: message.position }) : undefined;
    case 'go':
      return isMain ? tab.go(message.delta) : undefined;
    case 'title': {
      const title = message.title.slice(0, MAX_TEXT);
      return isMain ? host.titleChanged(title) : slot.popup?.showTitle(title);
    }
    case 'name':
      return void (slot.name = message.name.slice(0, MAX_TEXT));
    case 'encoding':
      return void (guest.encoding = message.encoding);
    case 'download': {
      const { blob, url } = message;
      const filename = filenameOf(new URL(url), {}, message.filename.slice(-200));
      return host.download({ filename, url, type: blob.type, blob });
    }
    case 'open':
      return openPopup(slot, guest, message);
    case 'close': {
      const target = slots.get(message.frame);
      return target?.popup && (target === slot.root || target.creator === slot) ? target.close() : undefined;
    }
    case 'restart':
      return void slot.restart(message.content, message.needed);
    case 'frame': {
      if (slots.has(message.frame) || slots.size > MAX_FRAMES || ancestors.length >= MAX_FRAME_DEPTH) return;
      const sandbox = message.sandbox?.toLowerCase().split(/\s+/);
      return void new Slot(tab, message.frame, { parent: slot, name: message.name, sandbox });
    }
    case 'frame-removed': {
      const child = slots.get(message.frame);
      return child?.parent === slot ? child.close() : undefined;
    }
    case 'rewrote':
      return host.debug({ ...message, type: 'rewrite', url: message.url.slice(0, MAX_TEXT) });
    case 'problem':
      return host.debug({
        type: 'error',
        kind: message.kind,
        url: guest.url.href,
        message: message.message.slice(0, MAX_TEXT),
      });
    default:
      guest.services.handle(message);
  }
}
