import { join } from 'node:path';
import { CONFIG_FILE } from '../../config/file.js';
import { loadConfig } from '../../config/load.js';
import type { Config } from '../../config/schema.js';
import { messageOf } from '../../errors.js';
import type { LogLevel } from '../../protocol/names.js';
import type { Logger } from '../log.js';
import { watchFiles } from '../watch.js';

/** The level follows edits of the config file, and SIGUSR2 turns `debug` on and off. The last change wins. */
export function followLogLevel({ dir, logLevel }: Config, log: Logger, changed: () => void): void {
  let chosen = logLevel;
  const use = (level: LogLevel): void => {
    log.level = level;
    changed();
    log.announce(`The log level is now ${level}`);
  };
  process.on('SIGUSR2', () => use(log.level !== 'debug' ? 'debug' : chosen === 'debug' ? 'info' : chosen));

  const readFile = (): { level: LogLevel; rest: string } | undefined => {
    try {
      const { logLevel: level, sources, ...rest } = loadConfig({ dir, env: {} });
      return { level, rest: JSON.stringify(rest) };
    } catch (error) {
      log.warn(`The next start may fail: ${messageOf(error)}`);
      return undefined;
    }
  };
  let known = readFile();
  watchFiles([join(dir, CONFIG_FILE)], () => {
    const edited = readFile();
    if (!edited) return;
    if (edited.level !== known?.level) use((chosen = edited.level));
    if (edited.rest !== known?.rest)
      log.warn(`${CONFIG_FILE} has changed. Only logLevel applies without a restart.`);
    known = edited;
  });
}
