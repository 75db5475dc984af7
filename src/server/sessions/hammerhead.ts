// The parts of testcafe-hammerhead that the server uses. Its proxy and request pipeline are never loaded: they
// listen on every interface, read and write local files, skip certificate checks and change the process's DNS order.
import { createRequire } from 'node:module';
import type { DefaultTreeAdapterTypes } from 'parse5';

type Element = DefaultTreeAdapterTypes.Element;

const require = createRequire(import.meta.url);
const load = <T>(path: string): T => require(`testcafe-hammerhead/lib/${path}.js`);

/** `flags` are hammerhead's letters for what the URL will be used as: `i` a frame, `f` a form, `s` a script… */
export type UrlReplacer = (
  url: string,
  flags?: string,
  charset?: string,
  cross?: boolean,
  isSet?: boolean,
) => string;

export interface DomAdapter {
  getAttr(element: Element, name: string): string | null;
  setAttr(element: Element, name: string, value: string): void;
  removeAttr(element: Element, name: string): void;
  getScriptContent(element: Element): string;
  setScriptContent(element: Element, text: string): void;
  processSrcdocAttr(html: string): string;
}

export declare class DomProcessorClass {
  constructor(adapter: DomAdapter);
  static getStoredAttrName(name: string): string;
  static isJsProtocol(value: string): boolean;
  forceProxySrcForImage: boolean;
  allowMultipleWindows: boolean;
  processElement(element: Element, replacer: UrlReplacer): void;
  _processScriptElement(element: Element): void;
  _processJsAttr(element: Element, name: string): void;
  _processStyleAttr(element: Element, replacer: UrlReplacer): void;
  _processStylesheetElement(element: Element, replacer: UrlReplacer): void;
  _processMetaElement(element: Element): void;
  _processAutoComplete(element: Element): void;
  _processRequired(element: Element): void;
}

export interface Charset {
  get(): string;
  fromBOM(body: Buffer): boolean;
  fromContentType(header: string): boolean;
  fromMeta(metas: Record<'httpEquiv' | 'content' | 'charset', string | null>[]): boolean;
  fromUrl(label: string): boolean;
  /** 0 while nothing has named a charset. */
  priority: number;
}

/** A cookie on our origin, in which hammerhead's client and the server pass a site's cookie to each other. */
export interface SyncCookie {
  sid: string;
  key: string;
  value: string;
  domain: string;
  path: string;
  expires: Date | 'Infinity';
  maxAge: number | null;
  lastAccessed: Date;
  isServerSync?: boolean;
  isClientSync?: boolean;
  isWindowSync?: boolean;
  syncKey?: string;
}

// These import each other in a circle, which resolves only when it is entered here.
load('processing/resources/page');
export const DomProcessor = load<typeof DomProcessorClass>('processing/dom/index');
export const Parse5DomAdapter = load<new (isIframe: boolean) => DomAdapter>(
  'processing/dom/parse5-dom-adapter',
);
export const Charset = load<new () => Charset>('processing/encoding/charset');

export const encoding = load<{
  decodeContent(body: Buffer, compression: '', charset: Charset): Promise<string>;
  encodeContent(text: string, compression: '', charset: Charset): Promise<Buffer>;
}>('processing/encoding/index');

export const styles = load<{
  STYLESHEET_PROCESSING_START_COMMENT: string;
  STYLESHEET_PROCESSING_END_COMMENT: string;
  /** Points selectors such as `a[href^=…]` at the attribute that keeps the original value. */
  _replaceUrlAttributes(css: string): string;
}>('processing/style');

export const snippets = load<Record<'iframeInit' | 'onBodyCreated', string>>('utils/self-removing-scripts');
export const classNames = load<Record<'script' | 'charset', string>>('shadow-ui/class-name');

export const urls = load<{
  parseProxyUrl(url: string): {
    resourceType: string | null;
    reqOrigin?: string;
    credentials?: number;
    windowId?: string;
  };
  Credentials: Record<'include' | 'sameOrigin' | 'omit', number>;
}>('utils/url');

export const syncCookies = load<{
  parseClientSyncCookieStr(header: string): Record<'actual' | 'outdated', SyncCookie[]>;
  formatSyncCookie(cookie: SyncCookie): string;
}>('utils/cookie');

/** The client marks the page's own credentials, to tell them from those meant for us. */
export const authHeaders = load<{
  hasAuthorizationPrefix(value: string): boolean;
  removeAuthorizationPrefix(value: string): string;
  addAuthenticatePrefix(value: string): string;
}>('utils/headers');
