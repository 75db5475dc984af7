import type { Duplex, Readable } from 'node:stream';
import type { WebSocket } from 'ws';

export const ROUTES = ['wisp', 'bare', 'direct'] as const;
export type RouteName = (typeof ROUTES)[number];

/** In their order, with the sender's spelling. */
export type HeaderList = [name: string, value: string][];

export interface Limits {
  /** Milliseconds for each wait up to the response's headers. The default is 30 s, and 0 is no limit. */
  timeout?: number;
  /** Ends the whole exchange, the body included. */
  signal?: AbortSignal;
}

export interface TlsOptions {
  /** PEM roots to trust in place of Node's. */
  ca?: string;
  insecure?: boolean;
}

export interface RelayOptions extends Limits {
  /** For the relay alone, such as `authorization` or `origin`. */
  headers?: Record<string, string>;
  tls?: TlsOptions;
}

/** Milliseconds. A step that did not happen, or that the route does not show, is left out. */
export interface Timings {
  relay?: number;
  connect?: number;
  tls?: number;
  /** From the start of the request. */
  firstByte?: number;
}

export interface ExchangeOptions extends Limits {
  headers?: HeaderList;
  /** For the destination. Bare ignores it, since the relay makes that connection. */
  tls?: TlsOptions;
}

export interface RequestOptions extends ExchangeOptions {
  method?: string;
  body?: Buffer;
}

export interface Reply {
  status: number;
  statusText: string;
  headers: HeaderList;
  /** Read it to its end or destroy it; either frees the connection. It fails with a ClientError. */
  body: Readable;
  timings: Timings;
}

export interface WebSocketOptions extends ExchangeOptions {
  protocols?: string[];
}

export interface OpenWebSocket {
  /** Listen at once: the first message may come on the next turn of the event loop. */
  socket: WebSocket;
  /** The bytes under it, which show that a long message is on its way. */
  connection: Duplex;
  /** The subprotocol that the destination chose, or ''. */
  protocol: string;
  timings: Timings;
}

/** One way to a destination. Every failure is a ClientError, and no redirect is followed. */
export interface Route {
  readonly name: RouteName;
  request(url: URL, options?: RequestOptions): Promise<Reply>;
  webSocket(url: URL, options?: WebSocketOptions): Promise<OpenWebSocket>;
  close(): void;
}
