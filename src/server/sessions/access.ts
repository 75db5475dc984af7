// An id opens its session only under the password with which the session was last used, and from its address if need be.
import type { IncomingMessage } from 'node:http';
import type { Context } from '../context.js';
import { clientKey } from '../limits/index.js';
import { VisitError } from './failures.js';
import type { Sessions } from './sessions.js';
import type { Session } from './store/format.js';

/** Whether the password has changed, and nobody has used the session with the new one. */
export function isLocked({ gate: { secrets } }: Context, { passwordMark }: Session): boolean {
  return secrets !== undefined && passwordMark !== undefined && passwordMark !== secrets.mark;
}

/** Throws a VisitError. Only the login cookie unlocks here, since a page's Authorization is for its site. */
export async function checkAccess(
  context: Context,
  sessions: Sessions,
  request: IncomingMessage,
  id: string,
  session: Session,
): Promise<void> {
  const { config, gate } = context;
  if (
    config.sessions.restrictSessionToIP &&
    clientKey(gate.origins.clientAddress(request)) !== clientKey(session.address)
  ) {
    const fix = 'Make a new session, or go back to the network on which this one was made.';
    throw new VisitError(403, 'server', 'session-address', 'Sessions must come from the same IP', fix);
  }
  if (!isLocked(context, session)) return;
  if (gate.hasLogin(request)) return sessions.unlock(id);
  const fix = 'Log in with the new one on the start page. The session is kept.';
  throw new VisitError(403, 'login', 'password-changed', "This proxy's password has changed.", fix);
}
