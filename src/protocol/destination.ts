// How a destination, and a rule about destinations, is spelled.

/**
 * The one spelling of a host: lower case, Punycode, no last dot, no brackets, and IPv4 in four decimal
 * parts however it was written. Undefined if it is no host.
 */
export function canonicalHost(text: string): string | undefined {
  if (text.length > 255) return undefined;
  const ipv6 = /^\[?([\da-f.]*:[\da-f:.]*)(?:%[\w.-]+)?\]?$/i.exec(text)?.[1];
  if (!ipv6 && /[\s\p{Cc}/\\?#@:%]/u.test(text)) return undefined;
  try {
    const { hostname } = new URL(`http://${ipv6 ? `[${ipv6}]` : text}`);
    if (ipv6) return hostname.slice(1, -1);
    return /^([\w-]+\.)*[\w-]+\.?$/.test(hostname) ? hostname.replace(/\.$/, '') : undefined;
  } catch {
    return undefined;
  }
}

/** `host:port`, with an IPv6 address in brackets. */
export function authority(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function isLocalhostName(host: string): boolean {
  return host === 'localhost' || host.endsWith('.localhost');
}

/** A test of canonical hosts, for `example.com`, `*.example.com` (which covers example.com too) or `*`. */
export function parseHostPattern(pattern: string): ((host: string) => boolean) | undefined {
  if (pattern === '*') return () => true;
  const wild = pattern.startsWith('*.');
  const name = canonicalHost(wild ? pattern.slice(2) : pattern);
  if (name === undefined) return undefined;
  return (host) => host === name || (wild && host.endsWith(`.${name}`));
}

/** The first and last port of `443` or `"8000-8999"`. */
export function parsePortRange(entry: number | string): [number, number] | undefined {
  const match = /^(\d+)(?:-(\d+))?$/.exec(String(entry));
  const [first, last] = [Number(match?.[1]), Number(match?.[2] ?? match?.[1])];
  return first >= 1 && first <= last && last <= 65535 ? [first, last] : undefined;
}

/** The canonical address and the prefix length of `10.0.0.0/8`, or of a single address. */
export function parseAddressRange(text: string): [address: string, bits: number] | undefined {
  const [, written = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = canonicalHost(written);
  if (address === undefined) return undefined;
  const width = address.includes(':') ? 128 : 32;
  // A short form such as 10.1 would not mean what it seems to.
  if (width === 32 && (address !== written || !/^[\d.]+$/.test(address))) return undefined;
  const bits = Number(prefix ?? width);
  return bits <= width ? [address, bits] : undefined;
}
