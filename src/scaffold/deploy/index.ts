import type { Config, Settings } from '../../config/schema.js';
import { caddy, nginx } from './reverse-proxies.js';
import { docker, systemd } from './services.js';
import { siteOf, type Recipe } from './site.js';

export const DEPLOY_KINDS = ['nginx', 'caddy', 'systemd', 'docker'] as const;
export type DeployKind = (typeof DEPLOY_KINDS)[number];

const RECIPES: Record<DeployKind, Recipe> = { nginx, caddy, systemd, docker };

/** What the project's config needs for the files to work. */
export function deploySettings(kind: DeployKind): Settings {
  return kind === 'nginx' || kind === 'caddy' ? { trustProxy: true } : {};
}

/** The texts by their paths in the project. Services are named after the folder `config.dir`. */
export function deployFiles(kind: DeployKind, config: Config): Record<string, string> {
  return RECIPES[kind].files(config, siteOf(config));
}

/** Shell lines to type in the project's folder; one that starts with # is a remark. */
export function deployNextSteps(kind: DeployKind, config: Config): string[] {
  return RECIPES[kind].steps(config, siteOf(config));
}
