// The inside of hammerhead's client, as scripts/build/steps/session.js hands it to us. Assigning to a
// function here replaces it for all of hammerhead.

/* eslint-disable @typescript-eslint/no-explicit-any -- its classes have no published types */
export type Loose = any;
type Class = { new (...args: Loose[]): Loose; prototype: Loose } & Record<string, Loose>;

export interface UrlOptions {
  /** hammerhead's letters: `i` a frame, `f` a form, `s` a script, `a` a fetch or XHR, `w` a WebSocket… */
  resourceType?: string | null;
  credentials?: number;
  proxyPort?: string | null;
  isUrlsSet?: boolean;
}

/** A cookie on our origin that carries a site's: to the server if `isClientSync`, to other windows if `isWindowSync`. */
export interface SyncCookie extends Record<'sid' | 'key' | 'domain' | 'path', string> {
  maxAge: number | 'Infinity' | null;
  expires: Date | 'Infinity';
  isClientSync: boolean;
  isWindowSync: boolean;
  /** The carrier's name, and its `name=value`. */
  syncKey: string;
  cookieStr: string;
}

export interface SharedInternals {
  getProxyUrl(url: unknown, options?: UrlOptions): string;
  parseProxyUrl$1(url: unknown): object | null;
  /** The proxied address of the document. */
  getLocation(): string;
  nativeMethods: Loose;
  FetchSandbox: Class;
  XhrSandbox: Class;
}

type ClassName =
  | 'Transport'
  | 'PageNavigationWatch'
  | 'ShadowUI'
  | 'DomProcessor'
  | 'LocationContext'
  | 'CookieSandboxProxyStrategy'
  | `${'Upload' | 'Storage' | 'Console' | 'Event' | 'ChildWindow' | 'Iframe' | 'Window' | 'Node' | 'Element'}Sandbox`;

export interface Internals extends SharedInternals, Record<ClassName, Class> {
  resolveUrlAsDest(url: string, isSet?: boolean): string;
  urlResolver: Loose;
  ensureTrailingSlash(written: string, resolved: string): string;
  getCrossDomainProxyPort(port: string): string;
  processScript(source: string, whole?: boolean): string;
  isScriptProcessed(source: string): boolean;
  styleProcessor: Loose;
  processHtml(html: string): string;
  cleanUpHtml(html: string): string;
  /** With no argument, the time now, in whole seconds. */
  getUTCDate(...time: number[]): Date | null;
  unwrapHtmlText(html: string): string;
  getTopOpenerWindow(): Window;
  parseSyncCookie(pair: string): SyncCookie | null;
  formatSyncCookie(cookie: SyncCookie): string;
  generateDeleteSyncCookieStr(cookie: SyncCookie): string;
  domainMatch(hostname: string, domain?: string): boolean;
  setDefaultValues(cookie: { domain?: string }, location: object): void;
}
