import type { Manifest } from '../../protocol/manifest.js';
import type { ProxyError } from '../errors.js';
import type { Network, NetworkSettings } from '../transports/types.js';
import type { TransportName } from '../../protocol/names.js';

export interface Site {
  /** The folder above `proxyctl/`. */
  root: URL;
  manifest: Manifest;
}

export interface FormData {
  enctype: string;
  body: BodyInit;
}

export interface SiteSettings {
  allow_js: boolean;
}

/** A regular expression for the host name, and the settings where it matches. */
export interface SettingsRule {
  source: string;
  flags: string;
  settings: SiteSettings;
}

export interface Download {
  filename: string;
  url: string;
  type: string;
  blob: Blob;
}

export type DebugEvent =
  | {
      type: 'request';
      url: string;
      method: string;
      status: number;
      transport: string;
      ms: number;
      error?: string;
    }
  | { type: 'rewrite'; kind: 'html' | 'css' | 'js'; url: string; ms: number }
  | { type: 'error'; kind: 'error' | 'rejection' | 'hook'; url: string; message: string };

/** What a ProxyFrame gives its engine, and what it wants to hear. */
export interface EngineHost {
  readonly site: Site;
  /** In the document by the time `navigate` is called. The engine sets or removes its `sandbox` attribute. */
  readonly iframe: HTMLIFrameElement;
  /** A transport that runs in this page. It follows the frame's choice, so ask for it at each use. */
  network(): Promise<Network>;
  /** For an engine that runs its transport elsewhere. */
  networkSettings(): NetworkSettings;
  settingsFor(url: URL): SiteSettings;
  /** `default_settings` and `site_settings` as plain data. The first match wins, and the last matches all. */
  settingsRules(): SettingsRule[];
  specialPage(url: string): string | undefined;
  /** The front end's link to a URL, if it may be moved to another of its names. */
  readonly relocate: ((url: URL) => string) | undefined;
  /** The id given to the frame for the `session` engine; the engine sets it when it makes one. */
  session: string | null;

  /** Asks the frame to navigate, for a link or a form that the engine caught. One for another program is a notice. */
  follow(url: string, options?: { form?: FormData; replace?: boolean }): void;
  /** Asks the frame to move through its history. */
  go(delta: number): void;
  /** The page began to leave by itself. */
  leaving(url?: URL): void;
  /** A new document is in the frame, at its URL after redirects. `how` counts only if the page left by itself. */
  committed(url: URL, how?: HistoryMove): void;
  loaded(): void;
  /** The URL changed within one document. */
  urlChanged(url: URL, how: HistoryMove): void;
  titleChanged(title: string): void;
  /** The navigation ended with no new document, as a download does. */
  stayed(): void;
  failed(error: ProxyError): void;
  /** The outermost page is a 401 that asks for a login. If the visitor gives one, it comes in the next URL. */
  challenged(url: URL, realm: string): void;
  /** The page has met a limit of the engine's nature. `able` are the engines without that limit, the best first. */
  unsupported(message: string, able: readonly string[]): void;
  transportChanged(name: TransportName, why?: string): void;
  download(download: Download): void;
  debug(event: DebugEvent): void;
}

export type HistoryMove = 'push' | 'replace' | 'traverse';

export interface EngineModule {
  createEngine(host: EngineHost): Promise<Engine>;
  /** Removes what sites have stored in this browser through the engine, whether or not it is running. */
  clearData?(site: Site, session: string | null): Promise<void>;
}

/** One way of showing proxied pages. */
export interface Engine {
  /**
   * Begins a navigation, and cancels the one before it. It ends in `host.loaded()`, `host.stayed()`,
   * `host.failed()` or a rejection. A URL that is not http(s) is that of a special page.
   */
  navigate(url: URL, options: { form?: FormData; signal: AbortSignal }): Promise<void>;
  /** Moves to a neighbouring history entry, if it can do better than a new navigation. */
  traverse?(delta: number, url: URL): boolean;
  evaluate(js: string): Promise<unknown>;
  /** The URL of the page's icon, unproxied. */
  favicon(): Promise<string>;
  /** A GET through the proxy, following redirects. */
  fetch(url: URL): Promise<Response>;
  /** How a URL looks when proxied, for the engines that put it in a path. */
  readonly codec?: { encode(url: string): string; decode(proxied: string): string };
  /** Engine settings that can change at run time. */
  modifyConfig?(patch: Record<string, unknown>): Promise<void>;
  /** Facts for the debugging panel. */
  describe?(): Promise<{ worker?: string; flags?: Record<string, boolean> }>;
  destroy(): void;
}
