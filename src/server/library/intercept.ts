import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { UserError } from '../../errors.js';
import { LOG_LEVELS } from '../../protocol/names.js';
import { declineUpgrade } from '../plain-upgrade.js';
import { isWebSocket } from '../upgrades.js';
import type { Mount } from './mount.js';
import type { AttachedProxy } from './types.js';

const ourListeners = new WeakSet<object>();

/**
 * Takes our upgrades, and the requests that `takes` picks, before any listener of the server sees them.
 * One more listener would not do: `ws` and socket.io destroy a socket whose path they do not know.
 */
export function intercept(server: Server, mount: Mount, takes: Mount['claims']): AttachedProxy {
  const { config, log, upgrades } = mount.context;
  let closed: Promise<void> | undefined;

  function takesUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    if (upgrades.dispatch(request, socket, head)) return true;
    if (isWebSocket(request) || !mount.claims(request)) return false;
    declineUpgrade(server, request, socket, head);
    return true;
  }

  const emit = server.emit as (event: string, ...args: unknown[]) => boolean;
  server.emit = ((event: string, ...args: unknown[]): boolean => {
    const request = args[0] as IncomingMessage;
    if (!closed && event === 'upgrade' && takesUpgrade(request, args[1] as Duplex, args[2] as Buffer))
      return true;
    if (!closed && event === 'request' && takes(request)) {
      mount.handle(request, args[1] as ServerResponse);
      return true;
    }
    return emit.call(server, event, ...args);
  }) as Server['emit'];

  // Node reports upgrades only to a server with a listener. If the host has none, it gets them as requests, as before.
  function unclaimed(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const listeners = server.listeners('upgrade');
    if (listeners[0] === unclaimed && listeners.every((listener) => ourListeners.has(listener))) {
      declineUpgrade(server, request, socket, head);
    }
  }
  ourListeners.add(unclaimed);
  server.on('upgrade', unclaimed);

  // Only the host knows where it listens.
  const warn = (): void => mount.warnIfExposed(server.address());
  if (server.listening) warn();
  server.on('listening', warn);

  function close(): Promise<void> {
    server.off('upgrade', unclaimed).off('listening', warn).off('close', close);
    return (closed ??= mount.close());
  }
  server.on('close', close);

  return {
    basePath: config.basePath,
    setLogLevel(level) {
      if (!LOG_LEVELS.includes(level)) {
        throw new UserError(`"${level}" is not a log level. Use one of ${LOG_LEVELS.join(', ')}.`, '', 2);
      }
      log.level = level;
    },
    close,
  };
}
