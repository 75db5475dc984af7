// What passes between the service worker and our runtime in a proxied page.
import type { Cookie, CookieContext } from '../../../web/cookies.js';
import type { Client } from '../../../web/request.js';

/** Under the engine's prefix. Then come an escaped URL that ends in "/", a "/", and a path from there. */
export const FOLDER_PATH = '__proxyctl-folder/';

/** On a request that a page makes for a blank frame: what kind of thing the frame wanted. */
export const DESTINATION_HEADER = 'x-proxyctl-destination';

/** Names a request that the page may abort. Chromium never tells a service worker of that. */
export const ABORT_HEADER = 'x-proxyctl-request';

/** On the empty response that stands for an opaque one, which a service worker cannot make. */
export const OPAQUE_HEADER = 'x-proxyctl-opaque';

/** Ends the URL of a module worker. It is Scramjet's own mark, and Ultraviolet's pages borrow it. */
export const MODULE_WORKER = '?dest=worker&type=module';

/** A document or worker, as the site knows it. */
export interface Sender extends Client {
  url: string;
  encoding?: string;
  /** What the `charset` attributes of its scripts say, by their URLs. */
  charsets?: Record<string, string>;
}

/** Written into each document, as this global, ahead of the engine's scripts. */
export const PAGE_DATA = '__proxyctlPage';
export interface PageData extends Client {
  cookies: Cookie[];
  cookieContext: CookieContext;
  referrer: string;
  /** It is a 401, and no ProxyFrame will ask for the login. */
  needsLogin?: boolean;
}

/** A page's reply, when the worker asks whose navigation it has got. */
export interface Claim {
  /** Of the page that replies. */
  url: string;
  /** Its origin, and the ancestors of the frame that navigates. */
  client: Client;
  /** False if it knows no more than that it is the referrer. */
  isSure: boolean;
  userActivated: boolean;
  /** The link's `download` attribute. */
  download?: string;
}

/** Posted to a page, which replies on the port if one comes along. */
export type PageMessage =
  { proxyctl: 'cookies'; changes: Cookie[] } | { proxyctl: 'navigation'; url: string; referrer: string };

export function withoutMarks(proxied: string): string {
  return proxied.replace(/\?(dest=(\w*worker|worklet)(&type=module)?|type=module)$/, '');
}
