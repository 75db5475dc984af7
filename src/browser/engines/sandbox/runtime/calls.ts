// A popup or a frame hands its result to a page of its own origin by calling a function there: `opener.done(1)`.
// No frame can reach into another, so the call goes as a message, and has no result.
import { send, unsupported } from './context.js';

/** What every window has, before a page adds its own. */
export const builtIns = new Set<string>(Object.getOwnPropertyNames(Object.prototype));

/** In place of a result. A page that looks into it needs another engine. */
const NO_RESULT = new Proxy({}, { get: () => void unsupported('frames') });

export function ownFunctions(): string[] {
  return Object.keys(window).filter(
    (name) =>
      !builtIns.has(name) && typeof Object.getOwnPropertyDescriptor(window, name)?.value === 'function',
  );
}

export function callIn(frame: string, name: string, given: unknown[]): unknown {
  const args = given.map((value) => (value === window ? { isCaller: true } : { value }));
  try {
    send({ type: 'call', frame, name, args });
  } catch {
    unsupported('frames');
  }
  return NO_RESULT;
}
