import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Config } from '../../config/schema.js';
import {
  authority,
  canonicalHost,
  isLocalhostName,
  parseAddressRange,
  parseHostPattern,
  parsePortRange,
} from '../../protocol/destination.js';
import { isProbeHost } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import { classOf, embeddedIn, endpointsOf, inRange, type Address, type Range } from './classify.js';
import { PolicyError, type Rule } from './errors.js';

const MAIL_PORTS = new Set([25, 110, 143, 465, 587, 993, 995, 2525]);
/** The classes that `policy.allow.ranges` can open. */
const OPENABLE = new Set(['loopback', 'private', 'carrier-nat', 'reserved']);

/** Where the server itself is. */
export interface Self {
  ports: ReadonlySet<number>;
  addresses: Pick<ReadonlySet<string>, 'has'>;
}

export interface Verdict {
  allowed: boolean;
  /** Null when it is allowed. */
  rule: Rule | 'unresolved' | null;
  message: string;
}

function compile({ hosts, ranges, ports }: Config['policy']['allow']) {
  return {
    hosts: hosts.map((pattern) => parseHostPattern(pattern)!),
    ports: ports.map((entry) => parsePortRange(entry)!),
    ranges: ranges.map((text): Range => {
      const [address, bits] = parseAddressRange(text)!;
      return [ipaddr.parse(address), bits];
    }),
  };
}

/** The addresses of a host that needs no look-up. */
export function fixedAddresses(host: string): string[] | undefined {
  if (isIP(host)) return [host];
  if (isLocalhostName(host)) return ['127.0.0.1', '::1'];
  return host.endsWith('.invalid') ? [] : undefined;
}

/** A destination as a message names it. */
export function describe(host: string, port: number): string {
  return authority(canonicalHost(host) ?? printable(host.slice(0, 80)), port);
}

/** Judges destinations. It does no I/O. */
export class Policy {
  readonly #allow: ReturnType<typeof compile>;
  readonly #deny: ReturnType<typeof compile>;

  constructor(
    private readonly settings: Config['policy'],
    private readonly self: Self = { ports: new Set(), addresses: new Set() },
  ) {
    this.#allow = compile(settings.allow);
    this.#deny = compile(settings.deny);
  }

  /** The rule that refuses a canonical host before it is resolved. */
  judgeName(host: string, port: number, udp = false): Rule | undefined {
    const hasPort = ([first, last]: [number, number]): boolean => port >= first && port <= last;
    const { ports, ranges } = this.#allow;
    if (!Number.isInteger(port) || !hasPort([1, 65535])) return 'invalid';
    if (udp && (!this.settings.allowUdp || this.settings.upstream)) return 'udp';
    if (isProbeHost(host)) return undefined;
    if (this.#deny.hosts.some((matches) => matches(host))) return 'deny.hosts';
    if (this.#deny.ports.some(hasPort)) return 'deny.ports';
    if (MAIL_PORTS.has(port) && !ports.some((range) => range.every((end) => end === port)))
      return 'mail-port';
    if (ports.length > 0 && !ports.some(hasPort)) return 'allow.ports';
    return ranges.length === 0 && !this.#allowsName(host) ? 'allow.hosts' : undefined;
  }

  /** The rule that refuses one of the host's addresses. */
  judgeAddress(host: string, port: number, text: string): Rule | undefined {
    const address = ipaddr.parse(text);
    const forms = [address, ...embeddedIn(address)];
    const covers = (range: Range): boolean => forms.some((form) => inRange(form, range));
    const isDeniedHost = (form: Address): boolean =>
      this.#deny.hosts.some((matches) => matches(String(form)));
    if (this.#deny.ranges.some(covers)) return 'deny.ranges';
    if (forms.some(isDeniedHost)) return 'deny.hosts';
    for (const endpoint of endpointsOf(address)) {
      const rule = this.#judgeEndpoint(endpoint, port);
      if (rule) return rule;
    }
    return this.#allowsName(host) || this.#allow.ranges.some(covers) ? undefined : 'allow.hosts';
  }

  /** What the policy says of a host as a user wrote it. A name is judged without its addresses, unless they are given. */
  explain(written: string, port: number, addresses?: string[]): Verdict {
    const destination = describe(written, port);
    const refusal = (rule: Rule): Verdict => ({
      allowed: false,
      rule,
      message: new PolicyError(rule, destination).message,
    });
    const allowed = (how: string): Verdict => ({
      allowed: true,
      rule: null,
      message: `${destination} ${how}.`,
    });
    const host = canonicalHost(written);
    if (host === undefined) return refusal('invalid');
    const rule = this.judgeName(host, port);
    if (rule) return refusal(rule);
    if (isProbeHost(host)) return allowed('is the probe site, which the server answers itself on port 80');
    const rules = (addresses ?? fixedAddresses(host))?.map((one) => this.judgeAddress(host, port, one));
    if (!rules)
      return allowed('is allowed by its name and port; its addresses are judged when it is dialled');
    if (rules.includes(undefined)) return allowed('is allowed');
    if (rules[0]) return refusal(rules[0]);
    return { allowed: false, rule: 'unresolved', message: `${host} has no address: the name was not found.` };
  }

  #allowsName(host: string): boolean {
    const { hosts, ranges } = this.#allow;
    return hosts.length + ranges.length === 0 || hosts.some((matches) => matches(host));
  }

  #judgeEndpoint(endpoint: Address, port: number): Rule | undefined {
    const kind = classOf(endpoint);
    // A wide range such as 0.0.0.0/0 does not open the special ranges inside it.
    const listed = this.#allow.ranges.some((range) => inRange(endpoint, range) && classOf(range[0]) === kind);
    const opened = this.settings.allowPrivate && (kind === 'loopback' || kind === 'private');
    if (kind !== 'public' && !opened && !(listed && OPENABLE.has(kind))) return kind;
    if (kind !== 'loopback' && !this.self.addresses.has(String(endpoint))) return undefined;
    if (this.self.ports.has(port)) return 'own-port';
    // From inside, the machine's public address leads past its firewall. Its web sites are public anyway.
    const isOpen = kind !== 'public' || listed || this.settings.allowPrivate || port === 80 || port === 443;
    return isOpen ? undefined : 'own-address';
  }
}
