// One jar for every frame of the host page. Frames never see it: they get a view for their own address.
import { Cookie, CookieJar, MemoryCookieStore } from 'tough-cookie';
import { latin1 } from '../../../transports/headers.js';
import type { CookieView } from '../messages.js';
import { onSavedElsewhere, readSaved, saveSoon, writeSaved } from './saved.js';

const KEY = 'proxyctl.sandbox.cookies';
const VERSION = 1;
const MAX_SIZE = 4096;
const MAX_PER_DOMAIN = 180;

/** How a request stands to its destination. `lax` and `unsafe` are top-level navigations from another site. */
export type CookieContext = 'same-site' | 'lax' | 'unsafe' | 'cross-site';

const store = new MemoryCookieStore();
const jar = new CookieJar(store, { looseMode: true });
const listeners = new Set<() => void>();
/** What was set since the last save, which another tab's save must not undo. */
const unsaved = new Map<string, Cookie>();

function allCookies(): Cookie[] {
  const paths = Object.values(store.idx).flatMap((domain) => Object.values(domain));
  return paths.flatMap((path) => Object.values(path));
}

const remove = ({ domain, path, key }: Cookie): void => void store.removeCookie(domain!, path!, key);
const idOf = ({ domain, path, key }: Cookie): string => [domain, path, key].join(';');
const isFromNewerRelease = ({ version }: Record<string, unknown>): boolean => Number(version) > VERSION;

function load(where: 'localStorage' | 'sessionStorage'): void {
  const { version, cookies } = readSaved(where, KEY);
  if (version !== VERSION || !Array.isArray(cookies)) return;
  for (const saved of cookies) {
    const cookie = Cookie.fromJSON(saved);
    if (cookie) void store.putCookie(cookie);
  }
}

/** Takes in what other tabs have saved. They share the cookies that have an expiry. */
function catchUp(): void {
  allCookies()
    .filter((cookie) => cookie.isPersistent())
    .forEach(remove);
  load('localStorage');
  for (const cookie of unsaved.values()) void store.putCookie(cookie);
}

// A cookie with no expiry lasts as long as the tab.
function save(): void {
  const live = allCookies().filter((cookie) => cookie.TTL() > 0);
  for (const where of ['localStorage', 'sessionStorage'] as const) {
    const cookies = live.filter((cookie) => cookie.isPersistent() === (where === 'localStorage'));
    const isKept =
      !isFromNewerRelease(readSaved(where, KEY)) && writeSaved(where, KEY, { version: VERSION, cookies });
    if (isKept && where === 'localStorage') unsaved.clear();
  }
}

function isAllowed({ sameSite }: Cookie, context: CookieContext): boolean {
  if (context === 'same-site' || sameSite === 'none') return true;
  if (context === 'lax') return sameSite !== 'strict';
  // Single sign-on posts across sites, and browsers let cookies that name no SameSite go with it.
  return context === 'unsafe' && !sameSite;
}

/** The jar decodes the path of an address, though a cookie's `Path` is compared with it as it is sent. */
const forJar = ({ origin, pathname }: URL): string => origin + pathname.replaceAll('%', '%25');

function find(url: URL, context: CookieContext): Cookie[] {
  return jar.getCookiesSync(forJar(url), { sort: true }).filter((cookie) => isAllowed(cookie, context));
}

function put(url: URL, text: string, context: CookieContext, http: boolean): void {
  const cookie = Cookie.parse(text, { loose: true });
  if (!cookie || cookie.key.length + cookie.value.length > MAX_SIZE) return;
  if (context === 'cross-site' && cookie.sameSite !== 'none') return;
  const isSecure =
    url.protocol === 'https:' || /^(?:(?:.+\.)?localhost|127\.0\.0\.1|\[::1\])$/.test(url.hostname);
  if (cookie.secure && !isSecure) return;
  // tough-cookie would count Max-Age from the last use.
  if (typeof cookie.maxAge === 'number') {
    cookie.expires = new Date(Date.now() + Math.min(Math.max(cookie.maxAge, -1), 400 * 86_400) * 1000);
    cookie.maxAge = null;
  }
  if (!jar.setCookieSync(cookie, forJar(url), { http, ignoreError: true })) return;
  unsaved.set(idOf(cookie), cookie);
  const siblings = Object.values(store.idx[cookie.domain!] ?? {}).flatMap((path) => Object.values(path));
  siblings.sort((a, b) => b.creationIndex - a.creationIndex);
  for (const old of siblings.slice(MAX_PER_DOMAIN)) {
    remove(old);
    unsaved.set(idOf(old), Object.assign(old, { expires: new Date(0) }));
  }
  saveSoon(save);
}

function changed(): void {
  for (const listener of listeners) listener();
}

export function cookieHeader(url: URL, context: CookieContext): string {
  return find(url, context)
    .map((cookie) => cookie.cookieString())
    .join('; ');
}

export function setFromServer(url: URL, lines: string[], context: CookieContext): void {
  for (const line of lines) put(url, line, context, true);
  if (lines.length > 0) changed();
}

// The jar holds a character for each byte, as headers do. Scripts see UTF-8.
export function setFromScript(url: URL, text: string, context: CookieContext): void {
  put(url, latin1(new TextEncoder().encode(text.slice(0, 2 * MAX_SIZE))), context, false);
  changed();
}

export function viewFor(url: URL, context: CookieContext): CookieView {
  const decode = (text: string): string =>
    new TextDecoder().decode(Uint8Array.from(text, (c) => c.charCodeAt(0)));
  const view: CookieView = { visible: [], locked: [] };
  for (const { key, value, domain, path, httpOnly } of find(url, context)) {
    if (httpOnly) view.locked.push(decode(key));
    else view.visible.push({ name: decode(key), value: decode(value), domain: domain!, path: path! });
  }
  return view;
}

export function watchCookies(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

load('localStorage');
load('sessionStorage');
onSavedElsewhere(KEY, () => {
  catchUp();
  changed();
});
