import { headerValue } from '../../client/headers.js';
import type { Limits, TlsOptions } from '../../client/types.js';
import { oneOf, readInput, refuse, wholeNumber } from '../input.js';
import { basicAuthorization, parseHeaders, parseLimits, parseTls, TOKEN } from '../request-flags.js';
import type { CustomHeaders, RequestFlags } from '../request-flags.js';

const FOLLOW_MODES = ['all', 'obeycode', 'firstonly'] as const;

export interface PlanFlags extends RequestFlags {
  request?: string;
  head?: boolean;
  pieces?: [flag: string, value: string][];
  user?: string;
  location?: boolean;
  follow?: string;
  locationTrusted?: boolean;
  maxRedirs?: string;
  fail?: boolean;
  post301?: boolean;
  post302?: boolean;
  post303?: boolean;
}

/** What to send to each URL, and how to treat redirects. */
export interface Plan {
  /** As in curl, `-X` changes only the word on the request line; `kind` decides the rest. */
  kind: 'GET' | 'HEAD' | 'POST';
  custom: string | undefined;
  body: Buffer | undefined;
  headers: CustomHeaders;
  authorization: string | undefined;
  follow: (typeof FOLLOW_MODES)[number] | undefined;
  trusted: boolean;
  maxRedirects: number;
  /** The statuses after which a POST stays one. */
  keepPost: number[];
  failOnStatus: boolean;
  tls: TlsOptions;
  limits(): Limits;
}

function bodyOf(pieces: PlanFlags['pieces']): Buffer | undefined {
  return pieces
    ?.map(([flag, value]) => {
      if (!value.startsWith('@')) return Buffer.from(value);
      const bytes = readInput(value.slice(1));
      return flag === 'data'
        ? Buffer.from(bytes.toString('latin1').replace(/[\r\n\0]/g, ''), 'latin1')
        : bytes;
    })
    .reduce((all, piece) => (all.length ? Buffer.concat([all, Buffer.from('&'), piece]) : piece));
}

export function makePlan(flags: PlanFlags): Plan {
  const { request, user, maxRedirs = '50' } = flags;
  if (request !== undefined && (!TOKEN.test(request) || request === 'CONNECT')) {
    refuse(`-X cannot be "${request}".`, 'Give a method such as PUT.');
  }
  if (flags.head && flags.pieces) refuse('-I asks for HEAD, and -d for POST.', 'Leave one out.');
  const body = bodyOf(flags.pieces);
  const headers = parseHeaders(flags.header);
  const length = headerValue(headers.add, 'content-length');
  if (length !== undefined && length !== String(body?.length ?? 0)) {
    refuse(
      `Content-Length is ${length}, and the body has ${body?.length ?? 0} bytes.`,
      'Leave the header out.',
    );
  }
  const follow = flags.follow ?? (flags.location || flags.locationTrusted ? 'all' : undefined);
  const maxRedirects = wholeNumber('--max-redirs', maxRedirs, -1);
  return {
    kind: flags.head ? 'HEAD' : body ? 'POST' : 'GET',
    custom: request,
    body,
    headers,
    authorization:
      user === undefined ? undefined : basicAuthorization(user.includes(':') ? user : `${user}:`),
    follow: follow === undefined ? undefined : oneOf('--follow', follow, FOLLOW_MODES),
    trusted: Boolean(flags.locationTrusted),
    maxRedirects: maxRedirects < 0 ? Infinity : maxRedirects,
    keepPost: ([301, 302, 303] as const).filter((status) => flags[`post${status}`]),
    failOnStatus: Boolean(flags.fail),
    tls: parseTls('--cacert', flags.cacert, flags.insecure),
    limits: parseLimits(flags),
  };
}
