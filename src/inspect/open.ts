import { refuse } from './input.js';
import { passwordFor, projectConfig, type Access, type CommonFlags, type Server } from './server.js';

/** `sessions` turns the session engine on in a project that we start. */
export async function openServer(
  flags: CommonFlags,
  { sessions = false, ...access }: Access & { sessions?: boolean } = {},
): Promise<Server> {
  if (flags.server === undefined)
    return (await import('./local.js')).startLocal(await projectConfig(flags), sessions);
  if (flags.allowPrivate) {
    refuse(
      '--allow-private is for the project in this folder.',
      'With --server, give it to "proxyctl serve" there.',
    );
  }
  return (await import('./remote.js')).findServer(flags.server, { ...access, password: passwordFor(flags) });
}
