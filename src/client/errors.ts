import { codeOf, messageOf, UserError } from '../errors.js';
import type { HeaderList } from './types.js';

export type Layer = 'login' | 'relay' | 'policy' | 'destination';

export type FailureCode =
  | 'unresolved'
  | 'refused'
  | 'unreachable'
  | 'reset'
  | 'timeout'
  | 'aborted'
  | 'tls'
  /** An HTTP response where a WebSocket or a Bare response was due; `response` holds it. */
  | 'handshake'
  | 'subprotocol'
  | 'protocol'
  | 'unauthorized'
  | 'blocked'
  | 'throttled'
  | 'unsupported'
  | 'redirect'
  | 'status'
  | 'failed';

export interface Rejection {
  status: number;
  headers: HeaderList;
  /** Its first 16 KiB. */
  body: string;
}

export interface BareErrorBody {
  code: string;
  id?: string;
  message?: string;
}

export interface Failure {
  layer: Layer;
  code: FailureCode;
  message: string;
  fix: string;
  wispReason?: number;
  bareError?: BareErrorBody;
}

/** Why an exchange failed, and in which layer. The message may quote untrusted text: print it with `printable`. */
export class ClientError extends UserError implements Failure {
  override name = 'ClientError';
  readonly layer: Layer;
  readonly code: FailureCode;
  readonly wispReason: number | undefined;
  readonly bareError: BareErrorBody | undefined;
  readonly response: Rejection | undefined;

  constructor(failure: Failure & { response?: Rejection; cause?: unknown }) {
    super(failure.message, failure.fix);
    this.layer = failure.layer;
    this.code = failure.code;
    this.wispReason = failure.wispReason;
    this.bareError = failure.bareError;
    this.response = failure.response;
    this.cause = failure.cause;
  }

  toJSON(): Failure {
    const { layer, code, message, fix, wispReason, bareError } = this;
    return { layer, code, message, fix, wispReason, bareError };
  }
}

/** The other end of a connection. */
export interface Peer {
  layer: 'relay' | 'destination';
  url: URL;
  /** What to call a peer of the relay layer that is not a relay. */
  noun?: string;
}

/** Without the query and the credentials, which may be secrets. */
export function nameOf({ layer, url, noun }: Peer): string {
  if (noun) return `The ${noun} at ${url.origin}`;
  return layer === 'relay' ? `The relay at ${url.protocol}//${url.host}${url.pathname}` : url.host;
}

export function peerError(
  peer: Peer,
  code: FailureCode,
  what: string,
  fix: string,
  rest: { response?: Rejection; cause?: unknown; wispReason?: number } = {},
): ClientError {
  return new ClientError({ layer: peer.layer, code, message: `${nameOf(peer)} ${what}.`, fix, ...rest });
}

export const CHECK_PEER: Record<Peer['layer'], string> = {
  relay: 'Check that the server runs at that URL; "proxyctl doctor" looks further.',
  destination: 'Check the URL, and that the site is up.',
};

export const LOGIN_FIX = 'Set PROXYCTL_PASSWORD to its password, and add --send-password.';
export const POLICY_FIX =
  'The operator decides that, under "policy" (for a private address, --allow-private).';

const SYSTEM_ERRORS: [RegExp, FailureCode, string][] = [
  [/^(ENOTFOUND|EAI_)/, 'unresolved', 'has no address in DNS'],
  [/^ECONNREFUSED$/, 'refused', 'refused the connection'],
  [/^E(HOST|NET)(UNREACH|DOWN)$|^EADDRNOTAVAIL$/, 'unreachable', 'cannot be reached'],
  [/^ETIMEDOUT$/, 'timeout', 'did not answer in time'],
  [
    /^(ECONNRESET|EPIPE|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH|HPE_INVALID_EOF_STATE)$/,
    'reset',
    'closed the connection before its response was complete',
  ],
  [/^(HPE_|UND_ERR_HEADERS_OVERFLOW)/, 'protocol', 'did not answer in valid HTTP'],
];

/** Keeps a ClientError as it is, and blames `peer` for an error of Node's or undici's. */
export function blame(error: unknown, peer: Peer): ClientError {
  if (error instanceof ClientError) return error;
  const code = codeOf(error) ?? (error instanceof Error && error.name === 'HTTPParserError' ? 'HPE_' : '');
  const known = SYSTEM_ERRORS.find(([pattern]) => pattern.test(code));
  const [kind, what] = known ? [known[1], known[2]] : (['failed', `failed: ${messageOf(error)}`] as const);
  return peerError(peer, kind, what, CHECK_PEER[peer.layer], { cause: error });
}
