// HTML, "window post message steps".
import { parseUrl } from './url.js';

/**
 * The origin that alone may get a message, or "*". `argument` is the second of `postMessage`. Undefined means
 * that it is no origin, which is a SyntaxError.
 */
export function targetOriginOf(argument: unknown, sender: string): string | undefined {
  const isOptions = argument === undefined || typeof argument === 'object';
  const given = isOptions
    ? (argument as { targetOrigin?: unknown } | null | undefined)?.targetOrigin
    : argument;
  const text = given === undefined ? '/' : String(given);
  return text === '*' ? text : text === '/' ? sender : parseUrl(text)?.origin;
}

export function isDelivered(targetOrigin: string, receiver: string): boolean {
  return targetOrigin === '*' || (targetOrigin === receiver && receiver !== 'null');
}
