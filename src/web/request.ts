import type { RequestHeaders } from './headers.js';
import { isSameOrigin } from './url.js';

/** Who a request is made for. An engine takes this from what it knows itself, and not from the page. */
export interface Client {
  /** Of the document or worker that asks. */
  origin: string;
  /**
   * The origins of the proxied frames above it, the outermost last. For a navigation they are those above the
   * frame that navigates, so none means that it is top-level.
   */
  ancestors: string[];
}

export type RequestMode = 'navigate' | 'cors' | 'no-cors' | 'same-origin' | 'websocket';
export type ResponseTainting = 'basic' | 'cors' | 'opaque';

/** A request as in Fetch. */
export interface WebRequest<Body = unknown> {
  url: URL;
  /** The URLs that led here, for a caller that takes one redirect at a time. */
  redirectedFrom?: URL[];
  method: string;
  /** The page's own, and those such as `accept` that the real browser has added. */
  headers: RequestHeaders;
  body?: Body | null;
  /** The body can be sent only once, so an HTTP login is not tried after a challenge but at once. */
  streamed?: boolean;
  /** Undefined where the visitor gave the URL. */
  client?: Client;
  mode: RequestMode;
  /** As in Fetch; empty for `fetch` and XHR. */
  destination: string;
  credentials: 'omit' | 'same-origin' | 'include';
  redirect: 'follow' | 'manual' | 'error';
  /** The whole URL, before the policy applies. */
  referrer?: URL;
  referrerPolicy?: string;
  /** A click or a key began this navigation. */
  userActivated?: boolean;
  signal?: AbortSignal;
}

/** What a page sees as a TypeError. Faults of the transport are thrown as they are. */
export class NetworkError extends Error {
  override name = 'NetworkError';

  constructor(
    readonly code: 'cors' | 'redirect' | 'redirect-loop' | 'scheme' | 'type',
    message: string,
  ) {
    super(message);
  }
}

export function urlList({ redirectedFrom = [], url }: WebRequest): URL[] {
  return [...redirectedFrom, url];
}

export function responseTainting(request: WebRequest): ResponseTainting {
  const { client, mode } = request;
  if (!client || mode === 'navigate' || mode === 'websocket') return 'basic';
  if (urlList(request).every(({ origin }) => isSameOrigin(client.origin, origin))) return 'basic';
  return mode === 'no-cors' ? 'opaque' : 'cors';
}

/** Once a third party has redirected a request, it no longer speaks for the page. */
export function serializedOrigin(request: WebRequest): string {
  const own = request.client?.origin ?? request.url.origin;
  const origins = urlList(request).map(({ origin }) => origin);
  // For a form, Chromium counts the page's own redirect to another origin too.
  const taints = (from: string, to: string): boolean =>
    from !== to && (from !== own || request.mode === 'navigate');
  return origins.slice(1).some((to, at) => taints(origins[at]!, to)) ? 'null' : own;
}

export function includesCredentials(request: WebRequest): boolean {
  const { credentials } = request;
  return (
    credentials === 'include' || (credentials === 'same-origin' && responseTainting(request) === 'basic')
  );
}
