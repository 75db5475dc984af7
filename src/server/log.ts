import { LOG_LEVELS, type LogLevel } from '../protocol/names.js';
import { printable } from '../protocol/printable.js';

export type LogFields = Record<string, string | number | boolean | undefined>;
export type LineLevel = Exclude<LogLevel, 'disabled'>;
type Write = (message: string, fields?: LogFields) => void;
export type Print = (level: LineLevel, message: string, fields?: LogFields) => void;

/** Destinations belong only in `traffic` and `debug`; passwords, cookies and session ids in none. */
export interface Logger extends Record<LineLevel, Write> {
  level: LogLevel;
  enabled(level: LogLevel): boolean;
  /** Printed at every level. */
  announce: Write;
}

export interface LogOutput {
  write(line: string): unknown;
  isTTY?: boolean;
  /** Colours a level's name, for a terminal. */
  paint?: (level: LineLevel, text: string) => string;
}

/** A logger that hands each line within its level to `print`. */
export function loggerOn(level: LogLevel, print: Print): Logger {
  const at =
    (name: LineLevel): Write =>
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

function asText(out: LogOutput, level: LineLevel, message: string, fields: LogFields): string {
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}=${/^[^\s"]+$/.test(String(value)) ? value : JSON.stringify(value)}`);
  const name = level.padEnd('traffic'.length);
  const clock = new Date().toTimeString().slice(0, 8);
  return `${clock} ${out.paint?.(level, name) ?? name} ${printable(message + pairs.join(''))}`;
}

function asJson(level: LineLevel, msg: string, fields: LogFields): string {
  const own = { time: new Date().toISOString(), level, msg };
  // Ours come first, and no field replaces one. The escapes of `printable` are JSON's too.
  return printable(JSON.stringify({ ...own, ...fields, ...own }));
}

/** Writes text to a terminal, and one JSON object a line to anything else. */
export function createLogger(level: LogLevel, out: LogOutput = process.stdout): Logger {
  return loggerOn(level, (name, message, fields = {}) => {
    out.write(`${out.isTTY ? asText(out, name, message, fields) : asJson(name, message, fields)}\n`);
  });
}
