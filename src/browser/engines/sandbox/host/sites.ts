import { getPublicSuffix } from 'tough-cookie';

export function isWeb(url: URL): boolean {
  return url.protocol === 'http:' || url.protocol === 'https:';
}

/** The registrable domain, such as `example.co.uk`. */
function siteOf(origin: string): string {
  const { hostname } = new URL(origin);
  return getPublicSuffix(hostname, { allowSpecialUseDomain: true, ignoreError: true }) ?? hostname;
}

/** An opaque origin, `null`, is the same as no other, and not as itself. */
export function isSameOrigin(a: string, b: string): boolean {
  return a === b && a !== 'null';
}

export function isSameSite(a: string, b: string): boolean {
  return a !== 'null' && b !== 'null' && (a === b || siteOf(a) === siteOf(b));
}
