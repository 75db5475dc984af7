// What the session engine's server and its script in the page agree on.
import type { LinkContext } from './session-link.js';

/** Under the base path. */
export const CLIENT_PATH = 'rammerhead.js';
export const WORKER_PATH = 'proxyctl/session/worker.js';
export const STORAGE_PATH = 'proxyctl/session/storage';
export const CLEAR_PATH = 'proxyctl/session/clear';

/** Set anew by a response that leaves the frame on its page, as a download does. No event tells of that. */
export const STAYED_COOKIE = 'proxyctl-stayed';

/** The cookie by which a ProxyFrame asks for its session's downloads. */
export function collectorCookie(id: string): string {
  return `proxyctl-collector.${id}`;
}

/** Begins the names of the few cookies that offer it one. The value is a ticket, a colon and the file's encoded URL. */
export function offerCookie(id: string): string {
  return `proxyctl-download.${id}.`;
}

/** On the API's responses: the origin that the server takes for its own. */
export const ORIGIN_HEADER = 'x-proxyctl-origin';

/** Holds a packed `ScriptRequest`. */
export const REQUEST_HEADER = 'x-proxyctl-request';
/** On a response from another origin: `opaque`, or `cors` and the names of the headers that the page may read. */
export const RESPONSE_HEADER = 'x-proxyctl-response';
/** On a response that is the proxy's own failure. */
export const ERROR_HEADER = 'x-proxyctl-error';
/** In front of a header's name, in either direction, where the browser or our gate would act on the header. */
export const RENAMED = 'x-proxyctl-site-';

/** What the page gave `fetch` or XHR, which the browser's own request no longer shows. */
export interface ScriptRequest {
  mode?: 'cors' | 'no-cors' | 'same-origin';
  /** XHR's. That of `fetch` is in the URL. */
  withCredentials?: boolean;
  /** Set if the browser will not follow a redirect. */
  manual?: boolean;
  /** The names of the page's own headers. */
  headers?: string[];
}

/** A page can come by its proxied URL, in markup that it serialises for one, and report it. */
export function withoutId(text: string, id: string): string {
  return text.replaceAll(id, '0'.repeat(id.length));
}

/** The global in which a worker finds its settings. */
export const WORKER_SETTINGS = '__pcSettings';

export interface ClientSettings extends LinkContext {
  /** Of the client's files, which a browser may then keep for good. */
  version: string;
}

/** In `data-session` of the client's script element. `Cookies` is a snapshot of them. */
export interface PageSettings<Cookies = unknown> extends ClientSettings {
  cookies: Cookies;
  referrer: string;
  /** Set if the page is a 401 that asks for a login. */
  realm?: string;
  /** When the server's copy of the page's localStorage last changed: 0 if it has none, null if it keeps none. */
  storedAt: number | null;
}

export interface WorkerSettings extends ClientSettings {
  /** The worker's own URL, unproxied. */
  url: string;
}

export function clientUrl({ origin, basePath, version }: ClientSettings, path: string): string {
  return `${origin}${basePath}${path}?v=${version}`;
}

/** Statements that load the client into a worker before its own code runs. */
export function workerPrelude(settings: WorkerSettings, isModule: boolean): string {
  const assignment = `self.${WORKER_SETTINGS}=${JSON.stringify(settings)};`;
  const client = JSON.stringify(clientUrl(settings, WORKER_PATH));
  if (!isModule) return `${assignment}importScripts(${client});`;
  return `import"data:text/javascript,${encodeURIComponent(assignment)}";import${client};`;
}
