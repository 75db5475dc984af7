import type { Client } from './exchange.js';

/** A policy that would tell more than the browsers' default, strict-origin-when-cross-origin, counts as that. */
export function referrerFor(client: Client | undefined, to: URL, policy?: string): string {
  if (!client || client.origin === 'null' || policy === 'no-referrer') return '';
  const { origin, protocol, pathname, search } = client.url;
  const isOriginOnly = policy === 'origin' || policy === 'strict-origin';
  if (origin === to.origin) return origin + (isOriginOnly ? '/' : pathname + search);
  return policy === 'same-origin' || (protocol === 'https:' && to.protocol === 'http:') ? '' : `${origin}/`;
}
