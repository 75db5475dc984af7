// On a shared origin, one site would hear another's broadcasts and wait for its locks.
import { hookArguments, hookConstructor, hookProperty, type Global } from './hook.js';

/** `prefix` gives what goes before each name, which the page does not see. */
export function partitionChannels(global: Global, prefix: () => string): void {
  const add = (args: unknown[]): void => void (args.length > 0 && (args[0] = prefix() + String(args[0])));
  const get = (_: unknown, native: () => string): string =>
    native().startsWith(prefix()) ? native().slice(prefix().length) : native();
  hookConstructor(global, 'BroadcastChannel', (args, native) => (add(args), native(...args)));
  hookProperty(global.BroadcastChannel?.prototype, 'name', { get });
  hookArguments(global.LockManager?.prototype, 'request', add);
  hookProperty(global.Lock?.prototype, 'name', { get });
}
