// What passes between the mends in the service worker and those in a page.
import type { Cookie } from './cookies.js';

/** Under the engine's prefix. A script has set a cookie: the query has `url` and `line`. */
export const COOKIE_PATH = '__proxyctl-cookie';

/** Under the engine's prefix. Then come an escaped address that ends in "/", a "/", and a path from there. */
export const FOLDER_PATH = '__proxyctl-folder/';

/** On a request that a page makes for a blank frame: what kind of thing the frame wanted. */
export const DESTINATION_HEADER = 'x-proxyctl-destination';

/** Ends the address of a module worker. It is Scramjet's own mark, and Ultraviolet's pages borrow it. */
export const MODULE_WORKER = '?dest=worker&type=module';

/** Written into each document, as this global, ahead of the engine's scripts. */
export const PAGE_DATA = '__proxyctlPage';
export interface PageData {
  cookies: Cookie[];
  referrer: string;
}

/** Posted to a page when cookies that it may read have changed. It answers on the port, if one comes along. */
export interface CookieNews {
  proxyctlCookies: Cookie[];
}

export function withoutMarks(proxied: string): string {
  return proxied.replace(/\?dest=(\w*worker|worklet)(&type=module)?$/, '');
}
