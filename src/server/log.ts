import { printable } from '../protocol/printable.js';
import { LOG_LEVELS, type LogLevel } from '../protocol/names.js';

export type LogFields = Record<string, string | number | boolean | undefined>;
type Write = (message: string, fields?: LogFields) => void;

/** Destinations belong only in `traffic` and `debug`; passwords, cookies and session ids in none. */
export interface Logger extends Record<Exclude<LogLevel, 'disabled'>, Write> {
  level: LogLevel;
  enabled(level: LogLevel): boolean;
  /** Printed at every level. */
  announce: Write;
}

export function createLogger(
  level: LogLevel,
  out: { write(line: string): unknown; isTTY?: boolean } = process.stdout,
): Logger {
  const print = (name: LogLevel, msg: string, fields: LogFields = {}): void => {
    const pairs = Object.entries(fields).map(([key, value]) =>
      value === undefined ? '' : ` ${key}=${value}`,
    );
    const line = out.isTTY
      ? printable(`${name} ${msg}${pairs.join('')}`)
      : JSON.stringify({ time: new Date().toISOString(), level: name, msg, ...fields });
    out.write(`${line}\n`);
  };
  const at =
    (name: LogLevel): Write =>
    (message, fields) => {
      if (logger.enabled(name)) print(name, message, fields);
    };
  const logger: Logger = {
    level,
    enabled: (name) => LOG_LEVELS.indexOf(name) <= LOG_LEVELS.indexOf(logger.level),
    announce: (message, fields) => print('info', message, fields),
    error: at('error'),
    warn: at('warn'),
    info: at('info'),
    traffic: at('traffic'),
    debug: at('debug'),
  };
  return logger;
}
