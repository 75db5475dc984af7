// How the engine and the client in its pages find each other.
import type { PageSettings } from '../../../protocol/session-page.js';

/** Where each window keeps its settings, for its blank frames and for a ProxyFrame. */
export const CLIENT = Symbol.for('proxyctl.session');

export interface Client {
  settings: PageSettings;
  /** The document's proxied URL. A blank frame has its parent's, and its cookies. */
  location(): string;
  cookies: { get(): string; set(line: string): void };
}

/** The key under which the engine leaves its hooks on its iframe, for the client in each page. */
export const FRAME_HOOKS = Symbol.for('proxyctl.session.frame');

export interface FrameHooks {
  allowsJs(url: string): boolean;
  /** Called for each new window, before the page's scripts. */
  watch(page: Window): void;
  /** The outermost page is a 401 that asks for a login. */
  challenged(url: string, realm: string): void;
}

export const STORAGE_ROOT = 'proxyctl.session.v1|';

/** In front of every name under which a site stores something in the browser. */
export function storagePrefix(id: string, origin?: string): string {
  return `${STORAGE_ROOT}${id}|${origin ? `${origin}|` : ''}`;
}
