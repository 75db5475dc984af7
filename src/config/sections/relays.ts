import * as v from 'valibot';
import { parseAddressRange, parseHostPattern, parsePortRange } from '../../protocol/destination.js';
import { choice, field, flag, integer, list, section, string, stringThat, unset } from '../fields.js';
import { relayPaths } from './front-end.js';

const MIB = 1024 * 1024;
const DAY = 86_400;

function isOrigin(value: string): boolean {
  if (value === '*' || value === 'null') return true;
  return /^https?:\/\/[^\s/?#@*;,']+\/?$/i.test(value) && URL.canParse(value);
}

function isProxyUrl(value: string): boolean {
  return /^(http|socks5):\/\/[^/?#]+\/?$/i.test(value) && URL.canParse(value);
}

const host = stringThat(
  (value) => parseHostPattern(value) !== undefined,
  'must be a host such as example.com or *.example.com, with no scheme, port or path',
);
const range = stringThat(
  (value) => parseAddressRange(value) !== undefined,
  'must be an IP address or a range such as 10.1.0.0/16',
);
const PORT = 'must be a port from 1 to 65535, or a range such as "8000-8999"';
const port = v.pipe(
  v.union([v.number(), v.string()], PORT),
  v.check((value) => parsePortRange(value) !== undefined, PORT),
);
const HOPS = 'must be true, false, or the number of reverse proxies in front';

export const relaySettings = {
  trustProxy: field<boolean | number>(
    'Believe the X-Forwarded headers of a reverse proxy in front: true for one proxy, or the number in a chain.',
    v.union([v.boolean(), v.pipe(v.number(), v.integer(HOPS), v.minValue(0, HOPS))], HOPS),
    false,
  ),
  allowedOrigins: list(
    'Other sites that may use the relays and frame the front end. "null" is a page opened from a file, and "*" is any site.',
    stringThat(isOrigin, 'must be an origin such as https://app.example.com, with no path, or "null" or "*"'),
  ),
  wisp: section('The Wisp relay.', {
    enabled: flag('Serve /wisp/.', true),
    paths: relayPaths('Further paths of the relay, for a front end that expects it elsewhere.'),
    backend: choice(
      'What carries the streams. wisp-server-node is slower, and cannot use policy.upstream.',
      ['builtin', 'wisp-server-node'],
      'builtin',
    ),
    motd: unset('A message for Wisp 2 clients, sent before they log in.', string),
  }),
  bare: section('The Bare relay.', {
    enabled: flag('Serve /bare/.', true),
    paths: relayPaths('Further paths of the relay, such as /ca/.'),
    backend: choice(
      'What carries requests of version 3. bare-server-node is slower, and refuses some responses that browsers accept.',
      ['builtin', 'bare-server-node'],
      'builtin',
    ),
  }),
  policy: section('Which destinations visitors may reach.', {
    allowPrivate: flag('Allow loopback and private addresses. Link-local ones stay refused.', false),
    allowUdp: flag('Allow UDP streams over Wisp.', false),
    allow: section('If hosts or ranges are listed, a destination must match one of them.', {
      hosts: list('Hosts to allow. *.example.com covers example.com and every name under it.', host),
      ranges: list('Address ranges to allow. A private range listed here needs no allowPrivate.', range),
      ports: list('The only ports to allow. A mail port opens when it is listed by itself.', port),
    }),
    deny: section('Destinations to refuse, whatever else allows them.', {
      hosts: list('Hosts to refuse. *.example.com covers example.com and every name under it.', host),
      ranges: list('Address ranges to refuse.', range),
      ports: list('Ports to refuse, besides the mail ports.', port),
    }),
    upstream: unset(
      'A proxy through which every connection leaves: http://host:port or socks5://host:port, with user:password@ if it needs one.',
      stringThat(isProxyUrl, 'must be a URL such as http://host:3128 or socks5://user:password@host:1080'),
    ),
  }),
  limits: section(
    'What one client (an IPv4 address or an IPv6 /64), and all together, may use of each worker.',
    {
      connections: integer('Open WebSockets to the relays, in all.', 10_000, 1),
      connectionsPerClient: integer('Open WebSockets to the relays, for one client.', 1000, 1),
      pendingConnections: integer(
        'Sockets that are idle, or whose caller is not known. Past it, the oldest is dropped.',
        8192,
        1,
      ),
      streamsPerConnection: integer('Open streams on one Wisp connection.', 8192, 1),
      streamsPerClient: integer('Open Wisp streams and Bare requests, for one client.', 16_384, 1),
      streamsPerSecond: integer(
        "New connections to destinations a second, for one client. Ten seconds' worth may come at once.",
        1000,
        1,
      ),
      frameBytes: integer('The largest WebSocket message.', 16 * MIB, 1024, 1024 * MIB),
      bufferedBytes: integer(
        'Uploaded bytes that one Wisp connection may have waiting for slow destinations.',
        32 * MIB,
        65_536,
      ),
      bufferedBytesTotal: integer(
        'Bytes that all relays may have waiting, in both directions.',
        512 * MIB,
        65_536,
      ),
      bytesPerSecond: integer('Bandwidth for one client, up and down together; 0 is no limit.', 0),
      connectSeconds: integer(
        'Time to resolve and reach a destination, and for a client to finish its handshake.',
        20,
        1,
        DAY,
      ),
      idleSeconds: integer(
        'Time after which a stream or a request that carries nothing is closed.',
        3600,
        1,
        DAY,
      ),
      pingSeconds: integer(
        'Time between pings. A client that gives no sign of life from one to the next is dropped.',
        30,
        1,
        DAY,
      ),
    },
  ),
};
