// What a page and the service worker say to each other.
import type { TransportName } from '../../../protocol/names.js';
import type { DebugEvent, Download, SettingsRule } from '../types.js';
import type { Failure } from '../../errors.js';
import type { NetworkSettings } from '../../transports/types.js';

/** Under the prefix, where every proxied page and worker can reach the service worker with `fetch`. */
export const CONTROL_PATH = '__proxyctl/';

/** One ProxyFrame's choices, which hold for every page that descends from it. */
export interface Profile {
  frame: string;
  network: NetworkSettings;
  rules: SettingsRule[];
}

export interface Post {
  type: string;
  body: Blob;
}

export interface Calls {
  /** Gets the engine and the transport ready for a navigation to `url`, which is proxied. */
  prepare(input: {
    profile: Profile;
    url: string;
    post?: Post;
  }): Promise<{ name: TransportName; why?: string }>;
  /** Says that a frame is still open. */
  keep(profile: Profile): Promise<void>;
  /** Lets one top-level navigation through. */
  admit(url: string): Promise<void>;
  configure(patch: Record<string, unknown>): Promise<void>;
  flags(): Promise<Record<string, boolean>>;
  fetch(input: { profile: Profile; url: string }): Promise<{ status: number; body: Blob }>;
}

export type Reply = { value: unknown } | { failure: Failure } | { mistake: string };

export type FrameEvent =
  | { type: 'transport'; name: TransportName; why?: string }
  | { type: 'stayed' }
  | { type: 'synchronous' }
  | { type: 'challenged'; url: string; realm: string }
  | { type: 'external'; url: string }
  | { type: 'download'; download: Download }
  | { type: 'debug'; event: DebugEvent };

export const channelName = (frame: string): string => `proxyctl:${frame}`;
