import type { ServerResponse } from 'node:http';
import { codeOf } from '../../errors.js';
import { BadResponse } from '../../protocol/http-head.js';
import { DialError, PolicyError, type Failure } from '../egress/errors.js';
import { limitRefusal, type Refusal } from '../gate/refusals.js';
import type { Client } from '../limits/index.js';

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

export class BareError extends Error {
  override name = 'BareError';

  constructor(
    readonly status: number,
    readonly code: string,
    readonly id: string,
    message: string,
  ) {
    super(message);
  }
}

export function invalidHeader(name: string, problem: string): BareError {
  return new BareError(400, 'INVALID_BARE_HEADER', `request.headers.${name}`, `${name} ${problem}.`);
}

export function timedOut(): BareError {
  return new BareError(500, 'CONNECTION_TIMEOUT', 'response', 'The destination did not respond in time.');
}

export function noWebSocket(status: number): BareError {
  const message = `The destination answered ${status}, and not with a WebSocket.`;
  return new BareError(500, 'IMPL_NO_WEBSOCKET', 'response', message);
}

/** Refuses a new connection past the client's rate. */
export function chargeDial(client: Client): void {
  const limit = client.dial();
  if (!limit) return;
  const { status, body } = limitRefusal(limit);
  throw new BareError(status, body.code, body.id, body.message);
}

/** Any failure as the spec's error. It never holds a stack, or the text of an error that we do not know. */
export function toRefusal(error: unknown): Refusal {
  const refusal = (status: number, code: string, id: string, message: string): Refusal => ({
    status,
    body: { code, id, message },
  });
  if (error instanceof BareError) return refusal(error.status, error.code, error.id, error.message);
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
  if (error instanceof BadResponse)
    return refusal(500, 'UNKNOWN', 'response', `The destination's response is refused: ${error.message}.`);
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
    `The destination's response cannot be relayed${code && ` (${code})`}.`,
  );
}

export function sendJson(response: ServerResponse, { status, body, headers }: Refusal): void {
  const type = 'application/json; charset=utf-8';
  response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store', ...headers });
  response.end(JSON.stringify(body));
}

/** Once a response has begun, only a broken connection can say that it is not whole. */
export function sendError(response: ServerResponse, error: unknown): void {
  if (response.headersSent) response.destroy();
  else sendJson(response, toRefusal(error));
}
