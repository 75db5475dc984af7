// What a page may ask of the host, and the check on each.
import { MAX_FRAME_DEPTH, MAX_FRAMES } from '../limits.js';
import type { FrameMessage, NavigateMessage } from '../messages.js';
import { isFormType } from './cors.js';
import type { Guest } from './guest.js';
import { saveNow } from './saved.js';
import { isSameOrigin, isWeb } from './sites.js';
import { Slot } from './slot.js';

type Command = Exclude<FrameMessage, { type: 'cookie' | 'storage' | 'gone' | 'answer' }>;

const MAX_TEXT = 2000;

function mayNavigate(guest: Guest, target: Slot): boolean {
  if (target === guest.slot || target.ancestors.includes(guest)) return true;
  if (!guest.slot.allows('top-navigation')) return false;
  if ([target.guest, target.parent].some((other) => other && isSameOrigin(other.origin, guest.origin)))
    return true;
  return !target.parent && guest.slot.tab.isClicked;
}

function navigate(
  guest: Guest,
  { frame, url: href, form, html, replace, referrerPolicy }: NavigateMessage,
): void {
  const { tab } = guest.slot;
  const target = tab.slots.get(frame);
  if (!target || !mayNavigate(guest, target) || (form && !isFormType(form.enctype))) return;
  const url = new URL(href);
  // A snapshot, so that a pending navigation does not keep the document alive.
  const initiator = { origin: guest.origin, url: guest.url, firstParty: guest.firstParty };
  if (!target.parent) {
    // Special pages are the embedder's own. They may link to each other, but a site cannot open one.
    const isSpecial = !isWeb(guest.url) && !guest.slot.parent && tab.host.specialPage(href) !== undefined;
    if (isWeb(url) || isSpecial) tab.follow({ url, form, initiator, referrerPolicy }, replace);
  } else if (isWeb(url)) void target.open({ url, form, initiator, referrerPolicy });
  else if (/^(?:about|blob|data):$/.test(url.protocol))
    void target.open({ url, initiator, html: html ?? '' });
}

function moveInHistory(guest: Guest, { url: href, how, state }: Extract<Command, { type: 'history' }>): void {
  const url = new URL(href);
  const withoutHash = (address: URL): string => address.href.split('#')[0]!;
  const isOwn = isWeb(url) && isSameOrigin(url.origin, guest.origin) && !url.username && !url.password;
  if (!isOwn && withoutHash(url) !== withoutHash(guest.url)) return;
  const { history, slot } = guest;
  if (how === 'push') history.entries.length = ++history.index;
  history.entries[history.index] = url.href;
  guest.url = url;
  guest.belongings.sendCookies();
  if (!slot.parent) slot.tab.moved(url, how, state);
}

function post(
  guest: Guest,
  { frame, targetOrigin, data, transfer }: Extract<Command, { type: 'post' }>,
): void {
  const target = guest.slot.tab.slots.get(frame)?.guest;
  if (!target || (targetOrigin !== '*' && !isSameOrigin(targetOrigin, target.origin))) return;
  try {
    target.post({ type: 'posted', frame: guest.slot.id, origin: guest.origin, data, transfer }, transfer);
  } catch {
    // The list held something that cannot be transferred.
  }
}

function loaded(guest: Guest, html = ''): void {
  const { parent, id, tab } = guest.slot;
  guest.hasLoaded = true;
  saveNow();
  if (!parent) return tab.host.loaded();
  const page = isSameOrigin(parent.origin, guest.origin)
    ? { url: guest.history.entries[0]!, html }
    : undefined;
  parent.post({ type: 'frame-loaded', frame: id, page });
}

export function obey(guest: Guest, message: Command): void {
  const { tab, parent, ancestors } = guest.slot;
  const { host, slots } = tab;
  switch (message.type) {
    case 'navigate':
      return navigate(guest, message);
    case 'history':
      return moveInHistory(guest, message);
    case 'post':
      return post(guest, message);
    case 'broadcast':
      for (const { guest: other } of slots.values()) {
        if (
          other &&
          other !== guest &&
          other.firstParty === guest.firstParty &&
          isSameOrigin(other.origin, guest.origin)
        )
          other.post(message);
      }
      return;
    case 'loaded':
      return loaded(guest, message.html);
    case 'scrolled':
      return parent ? undefined : tab.remember(guest.url, { scroll: message.position });
    case 'go':
      return parent ? undefined : tab.go(message.delta);
    case 'title':
      return parent ? undefined : host.titleChanged(message.title.slice(0, MAX_TEXT));
    case 'download': {
      const { blob, url, filename } = message;
      const name = filename.replace(/[/\\\p{C}]/gu, '_').slice(-200) || 'download';
      return host.download({ filename: name, url, type: blob.type, blob });
    }
    case 'frame': {
      if (slots.has(message.frame) || slots.size > MAX_FRAMES || ancestors.length >= MAX_FRAME_DEPTH) return;
      const sandbox = message.sandbox?.toLowerCase().split(/\s+/);
      return void guest.children.add(new Slot(tab, message.frame, guest, message.name, sandbox));
    }
    case 'frame-removed': {
      const child = slots.get(message.frame);
      return child && guest.children.delete(child) ? child.close() : undefined;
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
      guest.network.handle(message);
  }
}
