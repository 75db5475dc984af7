import { codeOf } from '../../errors.js';

/** Every rule that can refuse a destination, and how its message goes on after "host:port is refused: ". */
export const RULES = {
  invalid: 'it is not a valid host and port',
  loopback: 'it is a loopback address, which --allow-private opens',
  private: 'it is a private address, which --allow-private opens',
  'own-address': "it is the server's own address, which --allow-private opens",
  'own-port': 'it is this proxy itself',
  'link-local': 'it is a link-local address',
  metadata: "it is a cloud's metadata service",
  'carrier-nat': 'it is a carrier-grade NAT address, which policy.allow.ranges can open',
  multicast: 'it is a multicast address',
  unspecified: 'it is an unspecified address',
  reserved: 'it is a reserved address',
  'mail-port': 'it is a mail port, which policy.allow.ports can open',
  udp: 'UDP needs policy.allowUdp, and no policy.upstream',
  'deny.hosts': 'its name is in policy.deny.hosts',
  'deny.ranges': 'its address is in policy.deny.ranges',
  'deny.ports': 'its port is in policy.deny.ports',
  'allow.hosts': 'it is in neither policy.allow.hosts nor policy.allow.ranges',
  'allow.ports': 'its port is not in policy.allow.ports',
} as const;
export type Rule = keyof typeof RULES;

const FAILURES = {
  unresolved: 'has no address: the name was not found',
  unreachable: 'cannot be reached from the server',
  refused: 'refused the connection',
  timeout: 'did not answer in time',
  proxy: 'cannot be reached through the upstream proxy',
  exhausted: 'cannot be dialled: the server is at a limit',
} as const;
export type Failure = keyof typeof FAILURES;

/** The policy refuses a destination. The message is fit for the visitor. */
export class PolicyError extends Error {
  override name = 'PolicyError';

  constructor(
    readonly rule: Rule,
    destination: string,
  ) {
    super(`${destination} is refused by the rule "${rule}": ${RULES[rule]}.`);
  }
}

/** An allowed destination could not be reached. The message is fit for the visitor. */
export class DialError extends Error {
  override name = 'DialError';

  constructor(
    readonly failure: Failure,
    destination: string,
    detail?: string,
  ) {
    super(`${destination} ${FAILURES[failure]}${detail ? ` (${detail})` : ''}.`);
  }
}

const SYSTEM_FAILURES: Record<string, Failure> = {
  ECONNREFUSED: 'refused',
  ECONNRESET: 'refused',
  ETIMEDOUT: 'timeout',
  EMFILE: 'exhausted',
  ENFILE: 'exhausted',
};

export function failureOf(error: unknown): Failure {
  return SYSTEM_FAILURES[codeOf(error) ?? ''] ?? 'unreachable';
}
