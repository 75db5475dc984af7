// What the hooks of one realm share.
import type { CookieContext, CookieJar } from '../../../../web/cookies.js';
import type { HtmlRewriter } from '../../../../web/rewrite/html.js';
import { parseUrl } from '../../../../web/url.js';
import { original } from '../../../runtime/hook.js';
import type { Channel } from '../channel.js';
import { hasOwnBase, type Surroundings } from '../elements.js';
import type { BrokerForPage, PageConfig, PageForBroker } from '../messages.js';
import type * as Rewriters from '../rewriters.js';
import { isRelative, toSite } from '../urls.js';
import { rewrittenCopy } from './local-scripts.js';

/** A document's tie to the broker. Its empty and `srcdoc` frames share it. */
export interface Session {
  config: PageConfig;
  broker: Channel<BrokerForPage, PageForBroker>;
  jar: CookieJar;
  cookieContext: CookieContext | undefined;
  cookieWrites: { count: number };
  /** By site host, the origins that have been seen to hash to it. */
  origins: Map<string, string>;
  /** The browser's own `fetch`, in a realm that the site's worker serves. */
  fetch: typeof fetch;
  worker: ServiceWorker | null | undefined;
  view: typeof globalThis;
  /** By document or script, what `document.write` has begun. */
  writing: WeakMap<object, HtmlRewriter>;
}

/** The build wraps the hooks in a function with these names. */
declare const $pcRewriters: () => typeof Rewriters;

export const isWindow = typeof document === 'object';
export const realLocation = location;
const nativeBase = isWindow ? original(Node.prototype, 'baseURI', 'get') : undefined;
const addListener = original(EventTarget.prototype, 'addEventListener');

/** It changes when the browser keeps an empty frame's window for the document that follows. */
export const page = {} as Session;

let loaded: typeof Rewriters | undefined;
/** Most pages never need these, so they are compiled on first use. */
export const rewriters = (): typeof Rewriters => (loaded ??= $pcRewriters());

export const siteUrl = (href: string): string => toSite(page.config, href);

/** The URL of this document or worker, as the site knows it. */
export function ownHref(): string {
  const { href, hash } = realLocation;
  const { url } = page.config;
  if (!url || href.startsWith('about:')) return siteUrl(href);
  return isWindow ? url.split('#', 1)[0] + hash : url;
}

function base(): string {
  if (!nativeBase) return ownHref();
  const href = nativeBase(document) as string;
  if (href.startsWith(page.config.host)) hasOwnBase.delete(base);
  else hasOwnBase.add(base);
  return siteUrl(href);
}

/** The browser can be left to resolve it. Only the browser knows against which document a call from another frame goes. */
export const staysOnHost = (text: string): boolean => isRelative(text) && (base(), !hasOwnBase.has(base));

export function resolve(text: string): URL | undefined {
  return parseUrl(siteUrl(text), base());
}

/** What the gateway guards, or may be spelled so. Other text is not worth compiling the rewriter for. */
const MAY_REACH =
  /location|top|eval|postMessage|import|window|self|globalThis|document|frames|parent|this\s*\[|\\[xu]/;

export const around: Surroundings = {
  get site() {
    return page.config;
  },
  base,
  script: (source, module = false) =>
    MAY_REACH.test(source) ? rewriters().script(page.config, source, '', module, around.local) : source,
  local: (url, module) =>
    rewrittenCopy(url, (source) => rewriters().script(page.config, source, url, module, around.local)),
  srcdoc: (markup) => rewriters().adoptedHtml(around, markup),
  integrity: (url, hashes) => page.worker?.postMessage({ proxyctl: 'integrity', url, hashes }),
};

const setUps: (() => void)[] = [];

/** Runs now, and again for each new document of this window and after `document.open()`, which drops listeners. */
export function onDocument(setUp: () => void): void {
  setUps.push(setUp);
  setUp();
}

export function documentChanged(): void {
  for (const setUp of setUps) setUp();
}

/** Ahead of the page's own listeners. */
export function listen<E extends Event>(
  type: string,
  listener: (event: E) => void,
  target: () => unknown = () => self,
): void {
  onDocument(() => target() && addListener(target(), type, listener, true));
}
