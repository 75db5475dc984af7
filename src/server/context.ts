import type { Config } from '../config/schema.js';
import { frontEndDir } from './assets/front-end.js';
import { Egress } from './egress/index.js';
import { Gate } from './gate/index.js';
import { createLogger, type Logger } from './log.js';
import { canonicalUrl } from './relay-paths.js';
import { Stats } from './stats.js';
import { Upgrades } from './upgrades.js';

/** What the parts of one server share. */
export interface Context {
  config: Config;
  /** The front end's folder. Undefined when a host application has pages of its own. */
  frontEnd: string | undefined;
  log: Logger;
  stats: Stats;
  upgrades: Upgrades;
  egress: Egress;
  gate: Gate;
}

export function createContext(config: Config, log: Logger = createLogger(config.logLevel)): Context {
  const stats = new Stats();
  const gate = new Gate(config, log, stats);
  return {
    config,
    frontEnd: frontEndDir(config),
    log,
    stats,
    upgrades: new Upgrades(
      config.basePath,
      log,
      (url) => canonicalUrl(config, url, true),
      (request) => gate.origins.sitesHostOf(request) !== undefined,
    ),
    egress: new Egress(config, log, stats),
    gate,
  };
}
