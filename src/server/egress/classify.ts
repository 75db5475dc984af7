import ipaddr from 'ipaddr.js';

export type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Range = [Address, number];

// From IANA's special-purpose registries. The first match counts.
const TABLE = [
  ['link-local', '169.254.0.0/16 fe80::/10'],
  ['metadata', '100.100.100.200/32 168.63.129.16/32 fd00:ec2::/32 fd20:ce::254/128'],
  ['loopback', '127.0.0.0/8 ::1/128'],
  ['unspecified', '0.0.0.0/8 ::/128'],
  ['private', '10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 fc00::/7'],
  ['carrier-nat', '100.64.0.0/10'],
  ['multicast', '224.0.0.0/4 ff00::/8'],
  ['reserved', '192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24'],
  ['reserved', '240.0.0.0/4 2001::/23 2001:db8::/32 3fff::/20'],
  // All of IPv6 but the global unicast block, 2000::/3.
  ['reserved', '::/3 4000::/2 8000::/1'],
] as const;

export type AddressClass = (typeof TABLE)[number][0] | 'public';

const CLASSES = TABLE.flatMap(([name, ranges]) =>
  ranges.split(' ').map((range) => ({ name, range: ipaddr.parseCIDR(range) })),
);
const MAPPED = ipaddr.parseCIDR('::ffff:0:0/96');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');
const SIX_TO_FOUR = ipaddr.parseCIDR('2002::/16');
const TEREDO = ipaddr.parseCIDR('2001::/32');

export function inRange(address: Address, [network, bits]: Range): boolean {
  return address.kind() === network.kind() && address.match(network, bits);
}

/** The IPv4 addresses at which a packet for this IPv6 address ends up, if it is of such a kind. */
export function embeddedIn(address: Address): Address[] {
  if (address.kind() === 'ipv4') return [];
  const bytes = address.toByteArray();
  const at = (start: number, mask = 0): Address =>
    new ipaddr.IPv4(bytes.slice(start, start + 4).map((byte) => byte ^ mask));
  if (inRange(address, MAPPED) || inRange(address, NAT64)) return [at(12)];
  if (inRange(address, SIX_TO_FOUR)) return [at(2)];
  return inRange(address, TEREDO) ? [at(12, 0xff), at(4)] : [];
}

/** The addresses by which one is judged: those that it embeds, or else itself. */
export function endpointsOf(address: Address): Address[] {
  const embedded = embeddedIn(address);
  return embedded.length > 0 ? embedded : [address];
}

export function classOf(endpoint: Address): AddressClass {
  return CLASSES.find(({ range }) => inRange(endpoint, range))?.name ?? 'public';
}

/** What kind of place an IP address is. */
export function classify(address: string): AddressClass {
  const classes = endpointsOf(ipaddr.parse(address)).map(classOf);
  return classes.find((name) => name !== 'public') ?? 'public';
}
