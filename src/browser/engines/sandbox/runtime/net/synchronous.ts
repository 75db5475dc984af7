// `importScripts` and a synchronous XHR cannot wait for the host. So a worker or a loading page that asks for
// something is stopped, and run again from its start once that is at hand.
import { MAX_RESTARTS } from '../../limits.js';
import type { Head, Needed } from '../../messages.js';
import { here, unsupported } from '../context.js';
import { readAll, request } from './request.js';

export interface Whole {
  head: Head;
  bytes: Uint8Array<ArrayBuffer>;
}

/** Without `whole`, the request has failed. */
let atHand: { needed: Needed; whole?: Whole; isUsed?: true }[] = [];
let restart: ((needed: Needed[]) => void) | undefined;

const withoutQuery = (url: string): string => url.split('?', 1)[0]!;

export async function fetchNeeded(list: Needed[]): Promise<Whole[]> {
  atHand = await Promise.all(
    list.map((needed) =>
      request({ ...needed, headers: needed.headers ?? [], mode: needed.destination ? 'no-cors' : 'cors' })
        .then(async ({ head, body }) => ({ needed, whole: { head, bytes: await readAll(body) } }))
        .catch(() => ({ needed })),
    ),
  );
  return atHand.flatMap(({ whole }) => whole ?? []);
}

/** Says how to run again, or that it is too late for that. */
export function onRestart(how: typeof restart): void {
  restart = how;
}

export function fetchNow(needed: Needed, method = 'GET'): Whole {
  const { url } = needed;
  // A query may hold the time, against caches, and then differs from run to run.
  const found =
    method === 'GET' &&
    (atHand.find((one) => one.needed.url === url) ??
      atHand.find((one) => !one.isUsed && withoutQuery(one.needed.url) === withoutQuery(url)));
  if (found) found.isUsed = true;
  else if (restart && method === 'GET' && !here.hasActed && atHand.length < MAX_RESTARTS) {
    if (!here.isStopped) restart([...atHand.map((one) => one.needed), needed]);
    here.isStopped = true;
  } else unsupported('document' in globalThis ? 'sync-request' : 'sync-in-worker');
  if (found && found.whole) return found.whole;
  throw new DOMException(`Failed to load '${url}'.`, 'NetworkError');
}
