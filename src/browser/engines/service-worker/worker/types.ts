import type { WorkerEngineName, WorkerSetup } from '../../../../protocol/worker.js';
import type { Carrier, RawRequest, RawResponse } from '../../../transports/types.js';

export const scope = self as unknown as ServiceWorkerGlobalScope & {
  __proxyctl: WorkerSetup & { ownNetwork?: boolean };
};

export type Send = (request: RawRequest) => Promise<RawResponse>;
export type Handler = (event: FetchEvent) => Promise<Response>;

/** A stock engine, as our service worker drives it. */
export interface WorkerEngine {
  name: WorkerEngineName;
  /** An absolute URL. */
  prefix: string;
  encode(url: string): string;
  decode(proxied: string): string;
  /** The scripts that proxied pages load, by their paths. */
  scripts: Record<string, () => Promise<string>>;
  /** Finds the first of those in a page that it has rewritten. */
  firstScript: RegExp;
  /** Starts the engine, or starts it again, with the settings that were changed at run time. */
  start(overrides: Overrides): Promise<void>;
  /** Rewrites one request and its response. `send` is the way to the destination. */
  respond(event: FetchEvent, send: Send): Promise<Response>;
  /** Puts a project's own service worker in front of ours. */
  wrap?(ours: Handler): Handler;
  /** The transport that a front end has set by itself, if there is one. */
  pageCarrier?(newPage: boolean): Promise<Carrier | undefined>;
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
