import { blame, CHECK_PEER, peerError, type ClientError, type Peer } from './errors.js';
import type { Limits } from './types.js';

const DEFAULT_TIMEOUT = 30_000;

/** The error for a signal that fired while we waited for `peer` to do `what`. */
export function interrupted(signal: AbortSignal, peer: Peer, what: string): ClientError {
  return (signal.reason as Error | undefined)?.name === 'TimeoutError'
    ? peerError(peer, 'timeout', `did not ${what} within the time limit`, CHECK_PEER[peer.layer])
    : peerError(peer, 'aborted', `did not ${what} before the request was cancelled`, '');
}

/** Waits for `peer` to do `what`, within the limits. On any failure, `abandon` frees what the wait held. */
export function waitFor<T>(
  work: Promise<T>,
  { peer, what, abandon }: { peer: Peer; what: string; abandon?: () => void },
  { timeout = DEFAULT_TIMEOUT, signal }: Limits,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let onAbort: () => void;
  return new Promise<T>((resolve, reject) => {
    work.then(resolve, reject);
    onAbort = () => reject(interrupted(signal!, peer, what));
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    const late = `did not ${what} within ${timeout / 1000} s`;
    if (timeout)
      timer = setTimeout(() => reject(peerError(peer, 'timeout', late, CHECK_PEER[peer.layer])), timeout);
  })
    .catch((error: unknown) => {
      abandon?.();
      throw blame(error, peer);
    })
    .finally(() => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    });
}

/** An exchange's options, with the route's limits where it sets none. */
export function withLimits<T extends Limits>(options: T, route: Limits): T {
  return { ...options, timeout: options.timeout ?? route.timeout, signal: options.signal ?? route.signal };
}

/** Gives a function that tells the milliseconds since now. */
export function stopwatch(): () => number {
  const start = performance.now();
  return () => Math.round((performance.now() - start) * 10) / 10;
}
