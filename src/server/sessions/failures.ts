import { codeOf, messageOf } from '../../errors.js';
import type { Failure } from '../../protocol/error-page.js';
import { NetworkError } from '../../web/request.js';
import { DialError, PolicyError } from '../egress/errors.js';
import { StoreError } from './store/types.js';

/** Why a proxied request was not served, in words for the visitor. */
export class VisitError extends Error {
  override name = 'VisitError';

  constructor(
    readonly status: number,
    readonly layer: Failure['layer'],
    readonly code: string,
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

const NOT_OURS = 'Check the URL, or try again later. This is not a fault of the proxy.';

export function asVisitError(error: unknown): VisitError {
  if (error instanceof VisitError) return error;
  const message = messageOf(error);
  if (error instanceof NetworkError) {
    const fix = 'A browser refuses this too. It is not a fault of the proxy.';
    return new VisitError(error.code === 'cors' ? 403 : 502, 'destination', error.code, message, fix);
  }
  if (error instanceof StoreError) {
    return new VisitError(
      error.status,
      'server',
      'session-store',
      message,
      'The session is kept. Reload later.',
    );
  }
  if (error instanceof PolicyError) {
    return new VisitError(403, 'policy', error.rule, message, "Only the server's operator can allow it.");
  }
  if (error instanceof DialError) {
    const fix = error.failure === 'proxy' ? "Check the session's HTTP proxy, if it has one." : NOT_OURS;
    return new VisitError(
      error.failure === 'timeout' ? 504 : 502,
      'destination',
      error.failure,
      message,
      fix,
    );
  }
  const code = codeOf(error) ?? '';
  if (/CERT|SIGNATURE|ISSUER|^ERR_(TLS|SSL)_/.test(code)) {
    const text = `No secure connection to the site could be made: its certificate or its TLS is at fault (${code}).`;
    return new VisitError(502, 'destination', 'tls', text, NOT_OURS);
  }
  const text = `The site broke off, or its response could not be read (${code || message}).`;
  return new VisitError(502, 'destination', 'bad-response', text, NOT_OURS);
}
