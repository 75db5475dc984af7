// --deploy: writes the files that deploy/ makes, and the settings that they count on.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { CONFIG_FILE, decode } from '../config/file.js';
import { loadConfig } from '../config/load.js';
import { UserError } from '../errors.js';
import type { Files } from './choices.js';
import { DEPLOY_KINDS, deployFiles, deployNextSteps, deploySettings } from './deploy/index.js';
import type { NextSteps } from './report.js';

export type DeployKind = (typeof DEPLOY_KINDS)[number];

export function deployKinds(names: string[] = []): DeployKind[] {
  return [...new Set(names)].map((name) => {
    const kind = DEPLOY_KINDS.find((known) => known === name);
    if (kind) return kind;
    throw new UserError(`--deploy does not know "${name}".`, `Choose from ${DEPLOY_KINDS.join(', ')}.`, 2);
  });
}

export interface Deployment {
  files: Files;
  /** The config file with the settings added, if it lacked any. */
  config: string | undefined;
  notes: string[];
  next: NextSteps;
}

/** Plans for the project in `dir`. A setting that its owner has made stays as it is. */
export function planDeployment(dir: string, kinds: DeployKind[]): Deployment {
  // The files are for the project's settings, not for this shell's PORT.
  const { sources } = loadConfig({ dir, env: {} });
  const isSet = (key: string): boolean => Object.keys(sources).some((name) => name.split('.')[0] === key);
  const added = kinds.flatMap((kind) => Object.entries(deploySettings(kind))).filter(([key]) => !isSet(key));
  const settings = Object.fromEntries(added);
  const config = loadConfig({ dir, env: {}, settings });

  const path = join(dir, CONFIG_FILE);
  let text = existsSync(path) ? decode(readFileSync(path)) : '';
  const notes: string[] = [];
  for (const [key, value] of Object.entries(settings)) {
    const edits = modify(text, [key], value, {
      formattingOptions: { insertSpaces: true, tabSize: 2 },
      // After the last setting, it would take that line's comment.
      getInsertionIndex: (keys) => keys.filter((name) => name === '$schema' || name === 'version').length,
    });
    text = applyEdits(text, edits);
    notes.push(`${CONFIG_FILE} now has "${key}": ${JSON.stringify(value)}`);
  }
  return {
    files: new Map(kinds.flatMap((kind) => Object.entries<string>(deployFiles(kind, config)))),
    config: notes.length > 0 ? text : undefined,
    notes,
    next: kinds.map((kind) => [`To deploy with ${kind}`, deployNextSteps(kind, config)]),
  };
}
