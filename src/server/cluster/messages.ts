// What the primary and its workers tell each other.
import type { Config } from '../../config/schema.js';
import type { LogLevel } from '../../protocol/names.js';
import type { LineLevel, LogFields } from '../log.js';
import type { Readings } from '../metrics.js';

export type ToWorker =
  /** The config comes from the primary, so that a replacement starts even if the file is broken by then. */
  | { type: 'start'; config: Config }
  | { type: 'level'; level: LogLevel }
  | { type: 'stop'; drain: boolean }
  | { type: 'read' }
  | { type: 'all-readings'; readings: Readings[] };

export type ToPrimary =
  | { type: 'loaded' }
  | { type: 'listening' }
  | { type: 'failed'; message: string; fix: string; exitCode: 1 | 2 }
  | { type: 'log'; level: LineLevel; message: string; fields?: LogFields }
  | { type: 'readings'; readings: Readings }
  | { type: 'scrape' };
