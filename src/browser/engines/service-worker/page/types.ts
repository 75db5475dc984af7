import type { WorkerEngineName } from '../../../../protocol/worker.js';
import type { CookieJar } from '../../../../web/cookies.js';
import type { Global } from '../../../runtime/hook.js';
import type { PageData } from '../wire.js';

export type { Global };

/** What the service worker writes ahead of our runtime, as `self.__proxyctl`. */
export interface PageSetup {
  engine: WorkerEngineName;
  /** Paths. */
  root: string;
  prefix: string;
  ownNetwork: boolean;
  /** Called by our patch at the end of the engine's own hooks. */
  hooked?(global: Global): void;
  page?: Page;
}

/** A document or worker that our runtime runs in. Its blank frames count as part of it. */
export interface Page extends Omit<PageData, 'cookies'> {
  /** As the site knows it. */
  url(): URL;
  jar: CookieJar;
  /** A request to the service worker. Unlike a message, it gets there ahead of the page's next one. */
  control(verb: string, body?: BodyInit): Promise<Response>;
  /** The `download` attributes of the links that are being followed, by their proxied URLs. */
  downloads: Map<string, string>;
}

/** A global that the engine has hooked. */
export interface Realm {
  global: Global;
  engine: PageEngine;
  /** Ask at each use: a browser gives the global of a frame's first, blank document to the next one too. */
  page(): Page;
  report(kind: string, problem: unknown): void;
}

/** A stock engine, as our runtime sees it. Each `global` is one that it has hooked. */
export interface PageEngine {
  /** Comes before the name of the attribute in which it keeps another's value. */
  shadow: string;
  urlOf(global: Global): URL;
  proxiedUrl(global: Global, url: string): string;
  realUrl(global: Global, proxied: string): string;
  rewriteScript(global: Global, source: string, isModule?: boolean): string;
  /** What the site wrote, for a script element that came as markup and now holds `code`. */
  sourceOfScript(global: Global, script: Element, code: string): string;
  /** Comes before a site's keys in `localStorage` and `sessionStorage`. */
  storagePrefix(url: URL): string;
  /** The global whose script is calling `view.postMessage`. */
  callerOf(view: Global): Global | undefined;
  /** Runs before the shared patches, and `afterPatches` after them. */
  patch(realm: Realm): void;
  afterPatches?(realm: Realm): void;
}
