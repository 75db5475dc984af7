// Responses that have come after a redirect. The browser is sent to the last URL, so that it knows where the
// response is from, and finds it here with no second request.
import { withoutFragment } from '../../../../web/url.js';
import type { Delivery } from '../messages.js';

const KEPT_MS = 20_000;

interface Parked<Owner> {
  key: string;
  /** Tells apart requests that end at one URL. */
  fragment?: string;
  delivery: Delivery;
  owner: Owner;
}

const parked = new Set<Parked<unknown>>();

/** `client` is who may take it. */
export function park(client: string, delivery: Delivery, owner: unknown, fragment?: string): void {
  const entry = { key: `${client} ${withoutFragment(delivery.url)}`, fragment, delivery, owner };
  parked.add(entry);
  setTimeout(() => {
    if (parked.delete(entry) && delivery.body instanceof ReadableStream)
      delivery.body.cancel().catch(() => {});
  }, KEPT_MS);
}

/** Without a fragment to go by, the latest: an earlier one may be that of a navigation which was given up. */
export function takeParked<Owner>(client: string, url: string): Parked<Owner> | undefined {
  const alike = [...parked].filter(({ key }) => key === `${client} ${withoutFragment(url)}`);
  const entry = alike.find(({ fragment }) => fragment && url.endsWith(fragment)) ?? alike.at(-1);
  parked.delete(entry!);
  return entry as Parked<Owner> | undefined;
}
