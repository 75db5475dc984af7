import { BareError } from '@tomphttp/bare-server-node/dist/BareServer.js';
import { codeOf } from '../../errors.js';
import { DialError, PolicyError, type Failure } from '../egress/errors.js';
import type { Refusal } from '../gate/index.js';

const FAILURE_CODES: Record<Failure, string> = {
  unresolved: 'HOST_NOT_FOUND',
  unreachable: 'CONNECTION_REFUSED',
  refused: 'CONNECTION_REFUSED',
  proxy: 'CONNECTION_REFUSED',
  timeout: 'CONNECTION_TIMEOUT',
  exhausted: 'CONNECTION_LIMIT_EXCEEDED',
};
const BAD_HEADER =
  /^ERR_(INVALID_CHAR|INVALID_HTTP_TOKEN|HTTP_INVALID_HEADER_VALUE|HTTP_TRAILER_INVALID|INVALID_ARG_TYPE)$/;
const TLS = /CERT|SSL|TLS|EPROTO|UNABLE_TO_/;

export function bareError(status: number, code: string, id: string, message: string): BareError {
  return new BareError(status, { code, id, message });
}

export function invalidHeader(name: string, problem: string): BareError {
  return bareError(400, 'INVALID_BARE_HEADER', `request.headers.${name}`, `${name} ${problem}.`);
}

export function timedOut(): BareError {
  return bareError(500, 'CONNECTION_TIMEOUT', 'response', 'The destination did not answer in time.');
}

/** Any failure as the spec's error. It never holds a stack, or the text of an error that we do not know. */
export function toRefusal(error: unknown): Refusal {
  const refusal = (status: number, code: string, id: string, message: string): Refusal => ({
    status,
    body: { code, id, message },
  });
  if (error instanceof BareError) return refusal(error.status, error.body.code, error.body.id, error.message);
  if (error instanceof PolicyError) return refusal(403, 'FORBIDDEN', `policy.${error.rule}`, error.message);
  if (error instanceof DialError) {
    const id = error.failure === 'unresolved' ? 'request' : 'response';
    return refusal(
      error.failure === 'exhausted' ? 429 : 500,
      FAILURE_CODES[error.failure],
      id,
      error.message,
    );
  }
  const code = codeOf(error) ?? '';
  if (BAD_HEADER.test(code)) {
    return refusal(
      400,
      'INVALID_HEADER',
      'bare.headers',
      'A header has a name or a value that HTTP does not allow.',
    );
  }
  if (code === 'ECONNRESET' || code === 'EPIPE') {
    return refusal(500, 'CONNECTION_RESET', 'response', 'The destination closed the connection.');
  }
  if (TLS.test(code))
    return refusal(500, 'IMPL_TLS', 'response', `TLS with the destination failed (${code}).`);
  return refusal(
    500,
    'UNKNOWN',
    'response',
    `The destination's answer cannot be relayed${code && ` (${code})`}.`,
  );
}
