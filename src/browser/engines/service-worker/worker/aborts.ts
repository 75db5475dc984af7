// Ends the requests that nobody waits for any more. Once a response has begun, the browser cancels its body.
import { ABORT_HEADER } from '../wire.js';
import { scope } from './types.js';

/** How often to look whether the page is still there. */
const LOOK_MS = 1000;

const pending = new Map<string, AbortController>();

export function abort(id: string): void {
  pending.get(id)?.abort();
}

/** The navigation of an outermost frame goes by the id of that `frame`. */
export async function untilAborted<T>(
  { request, clientId }: FetchEvent,
  frame: string | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const id = frame ?? request.headers.get(ABORT_HEADER);
  if (id) pending.set(id, controller);
  // A worker is no client until it runs.
  let wasThere = false;
  const look = async (): Promise<void> => {
    if (!clientId || request.keepalive || request.mode === 'navigate') return;
    if (await scope.clients.get(clientId)) wasThere = true;
    else if (wasThere) controller.abort();
  };
  void look();
  const timer = setInterval(look, LOOK_MS);
  try {
    return await work(AbortSignal.any([controller.signal, request.signal]));
  } finally {
    clearInterval(timer);
    if (id && pending.get(id) === controller) pending.delete(id);
  }
}
