// What the main thread and the rewriter's threads say to each other.
import type { LinkContext } from '../../../protocol/session-link.js';
import type { PageSettings } from '../../../protocol/session-page.js';
import type { Script } from '../../../web/rewrite/script.js';

export const MAX_INPUT_BYTES = 48 * 1024 * 1024;
export const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

export type Task =
  | { kind: 'page'; context: PageSettings }
  | { kind: 'style'; context: LinkContext }
  /** With `script`, which is from the cache, there are no bytes to read. */
  | { kind: 'script'; context: LinkContext; prelude: string; script?: Script };

export type Job = Task & {
  url: string;
  /** As the site sent them. */
  bytes: Uint8Array;
  compression: string;
  contentType: string;
  /** Whether to compress the result. */
  gzip: boolean;
};

/** `unreadable` is why a script could not be parsed. A new `script` is for the cache. */
export type Result = { body: Uint8Array; charset: string; script?: Script } | { unreadable: string };

export type Limit = 'size' | 'time' | 'memory';

/** The input or the output has passed its limit. */
export class TooLarge extends Error {}
