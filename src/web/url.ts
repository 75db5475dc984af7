// Origins are strings here, and an opaque one is "null".

/** The attributes that a `Location` shares with a `URL`. */
export const LOCATION_PARTS = [
  'href',
  'origin',
  'protocol',
  'host',
  'hostname',
  'port',
  'pathname',
  'search',
  'hash',
] as const;

/** What a link shows of its URL, and lets a script set. */
export const LINK_PARTS = [
  'protocol',
  'username',
  'password',
  'host',
  'hostname',
  'port',
  'pathname',
  'search',
  'hash',
] as const;

export function parseUrl(text: string | URL, base?: string | URL): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

export function isHttp({ protocol }: URL): boolean {
  return protocol === 'http:' || protocol === 'https:';
}

/** An opaque origin is the same as no other, and not as itself. */
export function isSameOrigin(a: string, b: string): boolean {
  return a === b && a !== 'null';
}

export function isPotentiallyTrustworthy({ protocol, hostname }: URL): boolean {
  return /^(https|wss):$/.test(protocol) || /^((.+\.)?localhost\.?|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function withoutFragment(url: string): string {
  return url.split('#', 1)[0]!;
}

export function withoutCredentials(url: URL): URL {
  return Object.assign(new URL(url), { username: '', password: '' });
}

/** A WebSocket's handshake counts as a request to this URL. */
export function asHttp(url: URL): URL {
  return new URL(url.href.replace(/^ws/, 'http'));
}
