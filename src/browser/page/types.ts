import type { WorkerEngineName } from '../../protocol/worker.js';
import type { ScramjetClient, ScramjetModule } from '../hook-types.js';

export type Global = typeof globalThis;

export interface PageHook {
  name: string;
  /** Regular expressions for the page's address; none means every page. */
  sites?: string[];
  load(): ScramjetModule;
}

/** What the service worker writes ahead of our runtime, as `self.__proxyctl`. */
export interface PageSetup {
  engine: WorkerEngineName;
  /** Paths. */
  root: string;
  prefix: string;
  ownNetwork: boolean;
  hooks?: PageHook[];
  /** Called by our patch at the end of the engine's own hooks. */
  hooked?(global: Global, client?: ScramjetClient): void;
}

export interface HookedRealm {
  global: Global;
  /** With Scramjet. Ultraviolet's counterpart is `global.__uv`. */
  client?: ScramjetClient;
  /** The page's address as the site knows it. */
  url(): URL;
}
