import type { WorkerSetup } from '../../protocol/worker.js';
import type { RawRequest, RawResponse } from '../transports/types.js';

export const scope = self as unknown as ServiceWorkerGlobalScope & {
  __proxyctl: WorkerSetup & { ownNetwork?: boolean };
};

export type Send = (request: RawRequest) => Promise<RawResponse>;

/** A stock engine, as our service worker drives it. */
export interface WorkerEngine {
  /** An absolute URL. */
  prefix: string;
  encode(url: string): string;
  decode(proxied: string): string;
  /** The scripts that proxied pages load, by their paths. */
  scripts: Record<string, () => Promise<string>>;
  /** Starts the engine, or starts it again, with the settings that were changed at run time. */
  start(overrides: Overrides): Promise<void>;
  /** Rewrites one request and its response. `send` is the way to the destination. */
  respond(event: FetchEvent, send: Send): Promise<Response>;
}

/** An engine with our mends around it, which keep its cookies. */
export interface MendedEngine extends WorkerEngine {
  cookiesFor(url: URL): Promise<string>;
}

export interface Injection {
  host: string;
  injectTo?: 'head' | 'body';
  html: string;
}

export interface Overrides {
  flags?: Record<string, boolean>;
  siteFlags?: Record<string, Record<string, boolean>>;
  inject?: Injection[];
}
