// Fetch, "CORS protocol", "CORS-preflight fetch" and "Cross-Origin-Resource-Policy header".
import {
  first,
  isForbiddenRequestHeader,
  items,
  pick,
  type RequestHeaders,
  type ResponseHead,
  type ResponseHeaders,
} from './headers.js';
import { essenceOf } from './mime.js';
import { NetworkError, serializedOrigin, type WebRequest } from './request.js';
import { isSameSite } from './site.js';
import { isSameOrigin } from './url.js';

const SAFELISTED_RESPONSE = /^(cache-control|content-(language|length|type)|expires|last-modified|pragma)$/;
/** The browser adds these by itself, so a request that we see cannot be blamed for them. */
const OF_THE_BROWSER = /^(user-agent|upgrade-insecure-requests|last-event-id|priority|save-data)$/;
const DEFAULT_MAX_AGE_S = 5;
const MAX_AGE_S = 7200;
const MAX_CACHED = 1024;

export const isSafelistedMethod = (method: string): boolean => /^(GET|HEAD|POST)$/.test(method);

export function isFormType(type: string): boolean {
  return /^(application\/x-www-form-urlencoded|multipart\/form-data|text\/plain)$/.test(essenceOf(type));
}

export function isSafelistedHeader(name: string, value: string): boolean {
  if (value.length > 128) return false;
  const isPlain = !/[^\t -~\x80-\xff]|["():<>?@[\\\]{}]/.test(value);
  if (name === 'accept') return isPlain;
  if (name === 'content-type') return isPlain && isFormType(value);
  if (name === 'range') return /^bytes=\d+-\d*$/.test(value);
  return /^(accept|content)-language$/.test(name) && /^[\da-z *,.;=-]*$/i.test(value);
}

function unsafeHeaderNames({ headers, destination }: WebRequest): string[] {
  // Only `fetch` and XHR let a page set headers.
  if (destination) return [];
  const isUnsafe = (name: string, value: string): boolean =>
    !isSafelistedHeader(name, value) && !isForbiddenRequestHeader(name) && !OF_THE_BROWSER.test(name);
  return Object.keys(pick(headers, isUnsafe)).sort();
}

function refuse({ url, client }: WebRequest, why: string): never {
  throw new NetworkError('cors', `${url.origin} does not allow this request from ${client?.origin}: ${why}.`);
}

export function corsCheck(request: WebRequest, { headers }: ResponseHead): void {
  const allowed = headers['access-control-allow-origin'];
  const withCredentials = request.credentials === 'include';
  if (allowed === '*' && !withCredentials) return;
  if (allowed !== serializedOrigin(request))
    refuse(request, `Access-Control-Allow-Origin is ${allowed ?? 'missing'}`);
  if (withCredentials && headers['access-control-allow-credentials'] !== 'true')
    refuse(request, 'Access-Control-Allow-Credentials is not true');
}

export function resourcePolicyCheck(request: WebRequest, { headers }: ResponseHead): void {
  const policy = headers['cross-origin-resource-policy'];
  const isSame = policy === 'same-origin' ? isSameOrigin : policy === 'same-site' ? isSameSite : undefined;
  if (isSame?.(request.client!.origin, request.url.origin) === false)
    refuse(request, `Cross-Origin-Resource-Policy is ${policy}`);
}

/** The headers that a page may read of a response that is not opaque. */
export function exposedHeaders(
  headers: ResponseHeaders,
  tainting: 'basic' | 'cors',
  credentials: WebRequest['credentials'],
): ResponseHeaders {
  const listed = items(headers['access-control-expose-headers']).map((name) => name.toLowerCase());
  const showsAll = tainting === 'basic' || (credentials !== 'include' && listed.includes('*'));
  return pick(
    headers,
    (name) =>
      !/^set-cookie2?$/.test(name) && (showsAll || SAFELISTED_RESPONSE.test(name) || listed.includes(name)),
  );
}

/** What a request asks leave for, or undefined if it is one that a form could have made. */
export function preflightHeaders(request: WebRequest): RequestHeaders | undefined {
  const names = unsafeHeaderNames(request);
  if (isSafelistedMethod(request.method) && names.length === 0) return undefined;
  return {
    accept: '*/*',
    'access-control-request-method': request.method,
    ...(names.length > 0 && { 'access-control-request-headers': names.join() }),
  };
}

interface Permission {
  methods: string[];
  headers: string[];
  withCredentials: boolean;
  expires: number;
}

/** What a permission does not cover, in words. */
function lacking(permission: Permission, request: WebRequest): string | undefined {
  const withCredentials = request.credentials === 'include';
  if (withCredentials && !permission.withCredentials) return 'credentials';
  const covers = (list: string[], item: string): boolean =>
    list.includes(item) || (!withCredentials && list.includes('*'));
  if (!isSafelistedMethod(request.method) && !covers(permission.methods, request.method))
    return `the method ${request.method}`;
  const name = unsafeHeaderNames(request).find((each) => !covers(permission.headers, each));
  return name && `the header ${name}`;
}

export class PreflightCache {
  readonly #permissions = new Map<string, Permission>();

  constructor(private readonly now: () => number = Date.now) {}

  #keyOf(request: WebRequest): string {
    const { client, url } = request;
    return [
      client?.ancestors.at(-1),
      client?.origin,
      serializedOrigin(request),
      url.origin + url.pathname + url.search,
    ].join(' ');
  }

  allows(request: WebRequest): boolean {
    const permission = this.#permissions.get(this.#keyOf(request));
    return permission !== undefined && permission.expires > this.now() && !lacking(permission, request);
  }

  /** Throws unless the response to a preflight allows the request. */
  accept(request: WebRequest, response: ResponseHead): void {
    const { status, headers } = response;
    corsCheck(request, response);
    if (status < 200 || status > 299) refuse(request, `its preflight got status ${status}`);
    const maxAge = Number(first(headers['access-control-max-age']) ?? DEFAULT_MAX_AGE_S);
    const permission: Permission = {
      methods: items(headers['access-control-allow-methods']),
      headers: items(headers['access-control-allow-headers']).map((name) => name.toLowerCase()),
      withCredentials: request.credentials === 'include',
      expires: this.now() + Math.min(Number.isInteger(maxAge) ? maxAge : DEFAULT_MAX_AGE_S, MAX_AGE_S) * 1000,
    };
    const missing = lacking(permission, request);
    if (missing) refuse(request, `its preflight does not list ${missing}`);
    this.#permissions.set(this.#keyOf(request), permission);
    if (this.#permissions.size > MAX_CACHED) this.#permissions.delete(this.#permissions.keys().next().value!);
  }
}
