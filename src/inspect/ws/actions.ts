// What a user can send, from a flag or from a typed line.
import { isUtf8 } from 'node:buffer';
import { duration, readInput, refuse, wholeNumber } from '../input.js';

export type Action =
  | { type: 'text' | 'binary' | 'ping' | 'pong'; payload: Buffer }
  | { type: 'close'; code: number; reason: string }
  | { type: 'fragment'; size: number }
  | { type: 'wait'; ms: number }
  | { type: 'help' };

export const HELP = [
  'A line is sent as text; start it with // to send a leading /. Commands:',
  '  /text <text|@file>   /binary <hex|@file>   /ping [text]   /pong [text]',
  '  /fragment <bytes, 0 for whole messages>   /wait <seconds>   /close [code[:reason]]',
].join('\n');

/** The payload of a control frame. */
const MAX_CONTROL = 125;

function parseClose(value: string): Action {
  const [, digits, reason = ''] = /^(\d+)(?:[: ](.*))?$/s.exec(value || '1000') ?? [];
  const code = Number(digits);
  const sendable =
    (code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999);
  if (!sendable)
    refuse(`"${value}" is not a close code that may be sent.`, 'Use 1000-1003, 1007-1014 or 3000-4999.');
  if (Buffer.byteLength(reason) > MAX_CONTROL - 2)
    refuse('A close reason has 123 bytes at most.', 'Shorten it.');
  return { type: 'close', code, reason };
}

export function parseAction(name: string, value: string): Action {
  const file = value.startsWith('@') ? value.slice(1) : undefined;
  switch (name) {
    case 'text': {
      const payload = file ? readInput(file) : Buffer.from(value);
      if (!isUtf8(payload))
        refuse(`${file} is not UTF-8, which a text message must be.`, 'Send it as binary.');
      return { type: name, payload };
    }
    case 'binary': {
      const hex = value.replace(/\s/g, '');
      if (!file && !/^([\da-f]{2})*$/i.test(hex))
        refuse(`"${value}" is not hex.`, 'Write bytes as 00ff10, or give @file.');
      return { type: name, payload: file ? readInput(file) : Buffer.from(hex, 'hex') };
    }
    case 'ping':
    case 'pong':
      if (Buffer.byteLength(value) > MAX_CONTROL)
        refuse(`A ${name} carries 125 bytes at most.`, 'Shorten it.');
      return { type: name, payload: Buffer.from(value) };
    case 'close':
      return parseClose(value);
    case 'fragment':
      return { type: name, size: wholeNumber('The fragment size', value, 0) };
    case 'wait':
      return { type: name, ms: duration('The wait', value) };
    case 'help':
      return { type: name };
    default:
      return refuse(`/${name} is not a command.`, '/help lists them, and // sends a leading /.');
  }
}

export function parseLine(line: string): Action {
  const [, name, value = ''] = /^\/(?!\/)(\S*) ?(.*)$/s.exec(line) ?? [];
  return name === undefined
    ? { type: 'text', payload: Buffer.from(line.replace(/^\//, '')) }
    : parseAction(name, value);
}
