// Reads what the user typed. Every refusal has exit status 2.
import { readFileSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../errors.js';

export function refuse(message: string, fix: string): never {
  throw new UserError(message, fix, 2);
}

const SCHEMES = { http: ['http', 'https'], ws: ['ws', 'wss'] };

/** A URL of one family of schemes. One with no scheme gets `bareScheme`; http and ws stand for each other. */
export function parseUrl(text: string, family: 'http' | 'ws' = 'http', bareScheme: string = family): URL {
  const hasScheme = /^[a-z][a-z\d+.-]*:(?!\d+([/?#]|$))/i.test(text.trim()) && !/^[^/]+:[^/]*@/.test(text);
  const whole = hasScheme ? text.trim() : `${bareScheme}://${text.trim()}`;
  const example = `Write it as ${SCHEMES[family][1]}://example.com/path.`;
  const shown = text.replace(/[^/]*@/, '…@');
  if (!URL.canParse(whole) || /^\s*[/.]/.test(text)) refuse(`"${shown}" is not a valid URL.`, example);
  const url = new URL(family === 'ws' ? whole.replace(/^http/i, 'ws') : whole);
  if (!SCHEMES[family].includes(url.protocol.slice(0, -1))) {
    const other = /^wss?:$/.test(url.protocol) ? 'For a WebSocket, use "proxyctl inspect ws".' : example;
    refuse(`"${shown}" is not a URL of ${SCHEMES[family].join(' or ')}.`, other);
  }
  return url;
}

/** A URL for printing: its password is a secret. */
export function withoutCredentials(url: URL): string {
  return Object.assign(new URL(url), { username: '', password: '' }).href;
}

export function oneOf<T extends string>(flag: string, value: string, options: readonly T[]): T {
  if (!options.includes(value as T))
    refuse(`${flag} cannot be "${value}".`, `Use one of ${options.join(', ')}.`);
  return value as T;
}

export function wholeNumber(flag: string, value: string, min: number): number {
  if (!/^-?\d+$/.test(value) || Number(value) < min) {
    refuse(`${flag} cannot be "${value}".`, `Give a whole number, ${min} or more.`);
  }
  return Number(value);
}

/** Seconds, as milliseconds that a timer can hold. */
export function duration(flag: string, value: string): number {
  if (!/^(\d+\.?\d*|\.\d+)$/.test(value))
    refuse(`${flag} cannot be "${value}".`, 'Give seconds, such as 10 or 0.5.');
  return Math.min(Math.ceil(Number(value) * 1000), 2 ** 31 - 1);
}

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

function fileError(verb: 'read' | 'write', path: string, error: unknown): UserError {
  const why = FILE_PROBLEMS[codeOf(error) ?? ''] ?? messageOf(error);
  return new UserError(`Cannot ${verb} ${path}: ${why}.`, 'Check the path.', verb === 'read' ? 2 : 1);
}

/** `-` is stdin. */
export function readInput(path: string): Buffer {
  try {
    return readFileSync(path === '-' ? 0 : path);
  } catch (error) {
    throw fileError('read', path, error);
  }
}

export function writeOutput(path: string, content: string): void {
  writing(path, () => writeFileSync(path, content));
}

/** Puts a failure to write `path` into words. */
export function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw fileError('write', path, error);
  }
}
