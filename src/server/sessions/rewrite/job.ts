// What the main thread and the rewriter's threads say to each other.
import type { LinkContext } from '../../../protocol/session-link.js';
import type { PageSettings } from '../../../protocol/session-page.js';
import type { Script } from '../../../web/rewrite/script.js';

export const MAX_INPUT_BYTES = 48 * 1024 * 1024;
export const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
/** After which a thread or a process ends, and frees its memory. */
export const IDLE_MS = 30_000;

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

export interface Limits {
  threads: number;
  /** Once it is decompressed. */
  inputBytes: number;
  outputBytes: number;
  heapBytes: number;
  seconds: number;
}

export interface Runner {
  /** Gives the limit that the job passed, if it did. */
  run(job: Job): Promise<Result | Limit>;
  close(): unknown;
}

/** The input or the output has passed its limit. */
export class TooLarge extends Error {}

/** Gives a function that counts output, and throws once that is more than `max`. */
export function outputMeter(max = MAX_OUTPUT_BYTES): (size: number) => void {
  return (size) => {
    if ((max -= size) < 0) throw new TooLarge();
  };
}

export const sizeOf = ({ parts, imports }: Script): number =>
  parts.reduce<number>((sum, part) => sum + (typeof part === 'string' ? part.length : 8), 200) +
  imports.reduce((sum, { specifier }) => sum + specifier.length + 40, 0);
