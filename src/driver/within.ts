import { setTimeout as sleep } from 'node:timers/promises';

/** Undefined if `work` takes longer: a page that spins never answers. */
export function within<T>(ms: number, work: Promise<T> | undefined): Promise<T | undefined> {
  return Promise.race([work, sleep(ms, undefined, { ref: false })]);
}
