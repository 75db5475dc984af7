import type { Duplex } from 'node:stream';
import type { Config } from '../../config/schema.js';
import type { Logger } from '../log.js';
import type { Stats } from '../stats.js';

/** The only code in the server that opens an outgoing socket. */
export class Egress {
  constructor(
    readonly config: Config,
    readonly log: Logger,
    readonly stats: Stats,
  ) {}

  /** Resolves, classifies and dials. */
  dial(_target: { host: string; port: number; signal?: AbortSignal }): Promise<Duplex> {
    return Promise.reject(new Error('Not written yet.'));
  }
}
