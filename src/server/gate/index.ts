import type { FastifyInstance } from 'fastify';
import type { Config } from '../../config/schema.js';
import type { Logger } from '../log.js';
import type { Stats } from '../stats.js';

/** Decides who may use the server. */
export class Gate {
  constructor(
    readonly config: Config,
    readonly log: Logger,
    readonly stats: Stats,
  ) {}

  /** Adds the gate's hooks and routes. Called before any other route is added. */
  register(_app: FastifyInstance): void {}
}
