import type { TransportChoice, TransportName } from '../../protocol/names.js';

/** Names are in lower case. A header that came more than once, such as `set-cookie`, is a list. */
export type RawHeaders = Record<string, string | string[]>;

export interface RawRequest {
  url: URL;
  method: string;
  /** Sent as they are: cookies, origin and referrer are the caller's job. */
  headers: Record<string, string>;
  body?: BodyInit | null;
  signal?: AbortSignal;
}

/** One response. Redirects are not followed, and the body is no longer compressed. */
export interface RawResponse {
  status: number;
  statusText: string;
  headers: RawHeaders;
  body: ReadableStream<Uint8Array> | null;
  /** From the HTTP cache: responses with the same id have the same body. */
  bodyId?: string;
}

export interface SocketEvents {
  /** `setCookies` are the Set-Cookie lines of the handshake. */
  open(protocol: string, setCookies?: string[]): void;
  message(data: string | ArrayBuffer): void;
  /** Called once, last. Code 1006 means that the connection failed. */
  close(code: number, reason: string): void;
}

export interface Socket {
  send(data: string | ArrayBuffer): void;
  close(code?: number, reason?: string): void;
}

export interface Carrier {
  request(request: RawRequest): Promise<RawResponse>;
  connect(url: URL, protocols: string[], headers: Record<string, string>, events: SocketEvents): Socket;
}

/** Plain data, so that it can be sent to a worker and stored. */
export interface NetworkSettings {
  transport: TransportChoice;
  /** Absolute URLs; null where there is no such relay. */
  wisp: string | null;
  bare: string | null;
  /** The gate's token, for a relay on another site. */
  token?: string;
  /** PEM certificates to trust beside the built-in roots. Only epoxy can take them. */
  roots?: string[];
}

/** Picks a transport, reconnects, falls back under `auto`, and fails with a ProxyError that names the layer. */
export interface Network extends Carrier {
  /** Resolves with the transport in use, once it has reached its relay. */
  ready(): Promise<TransportName>;
  close(): void;
}

/** A request as the carriers get it: its body is whole, so that it can be sent again. */
export type BufferedRequest = Omit<RawRequest, 'body'> & { body: Uint8Array<ArrayBuffer> | null };

export interface ByteEvents {
  data(bytes: Uint8Array): void;
  /** Not called after our own `close`. */
  close(): void;
}

export interface ByteStream {
  write(bytes: Uint8Array): void;
  close(): void;
}

/** Opens TCP streams through the relay. */
export type Dial = (host: string, port: number, events: ByteEvents) => ByteStream;

/** HTTP and TLS in the browser, on streams that somebody else carries. */
export interface TlsCore {
  request(request: BufferedRequest): Promise<RawResponse>;
  connectTls(host: string, port: number, events: ByteEvents): Promise<ByteStream>;
}

export interface CoreOptions {
  dial: Dial;
  /** Where a wasm file is, by its path from the site's root. */
  locate(path: string): string;
  roots: string[];
}

/** What `libcurl.ts` and `epoxy.ts` export. */
export interface CoreModule {
  createCore(options: CoreOptions): Promise<TlsCore>;
}

/** One transport that has reached its relay. When it closes, the next request opens another. */
export interface Link extends Pick<Carrier, 'connect'> {
  name: TransportName;
  closed: AbortSignal;
  request(request: BufferedRequest): Promise<RawResponse>;
  close(): void;
}
