import { wrongResponse } from './responses.js';
import { CHECK_PEER, ClientError, nameOf, POLICY_FIX } from './errors.js';
import type { Rejection, BareErrorBody, FailureCode, Layer, Peer } from './errors.js';

/** Matched against the error's code, id and message: bare-server-node sends every code as UNKNOWN. */
const MEANINGS: [RegExp, Layer, FailureCode, string, string?][] = [
  [
    /^HOST_NOT_FOUND |EAI_AGAIN|ENOTFOUND|\bquery[A-Z]\w* E|could not be resolved/,
    'destination',
    'unresolved',
    "has no address in the relay's DNS",
  ],
  [/^CONNECTION_REFUSED |remote rejected/, 'destination', 'refused', "refused the relay's connection"],
  [/^CONNECTION_RESET |forcibly closed/, 'destination', 'reset', "closed the relay's connection"],
  [/^CONNECTION_TIMEOUT |ETIMEDOUT/, 'destination', 'timeout', 'did not answer the relay in time'],
  [/^FORBIDDEN |Forbidden (IP|host)/i, 'policy', 'blocked', 'is blocked by the relay', POLICY_FIX],
  [/UNREACH/, 'destination', 'unreachable', 'cannot be reached from the relay'],
  [
    /certificate|TLS|SSL/i,
    'destination',
    'tls',
    'failed its TLS handshake with the relay',
    'With Bare the relay checks the certificate; over Wisp you do.',
  ],
  [/Parse Error/, 'destination', 'protocol', 'did not answer the relay in valid HTTP'],
];

export function parseBareError(text: string): BareErrorBody | undefined {
  try {
    const { code, id, message } = JSON.parse(text) as Record<string, unknown>;
    const optional = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
    return typeof code === 'string' ? { code, id: optional(id), message: optional(message) } : undefined;
  } catch {
    return undefined;
  }
}

export function decodeBareError(
  bareError: BareErrorBody,
  relay: Peer,
  target: URL,
  response?: Rejection,
): ClientError {
  const { code, id = '', message = '' } = bareError;
  const quote = `(Bare error ${code}${message && `: ${message.trim().replace(/\.$/, '').slice(0, 300)}`})`;
  const meaning = MEANINGS.find(([pattern]) => pattern.test(`${code} ${id} ${message}`));
  const [, layer, kind, what, fix = CHECK_PEER.destination] = meaning ?? [];
  return new ClientError(
    layer && kind
      ? { layer, code: kind, message: `${target.host} ${what} ${quote}.`, fix, bareError, response }
      : {
          layer: 'relay',
          code: 'failed',
          message: `${nameOf(relay)} did not carry the request ${quote}.`,
          fix: "The relay's log may say more.",
          bareError,
          response,
        },
  );
}

/** For a response that is the relay's own, and not the destination's. */
export function bareFailure(response: Rejection, relay: Peer, target: URL): ClientError {
  const bareError = parseBareError(response.body);
  if (bareError && ![401, 404, 429].includes(response.status)) {
    return decodeBareError(bareError, relay, target, response);
  }
  const error = wrongResponse(relay, response, 'as a Bare v3 server does');
  return new ClientError({ ...error.toJSON(), bareError, response });
}
