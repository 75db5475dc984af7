// Bare's headers, in versions 1 to 3: what a client asks for, and how a response is told.
import type { IncomingHttpHeaders } from 'node:http';
import type { ResponseHead } from '../../protocol/http-head.js';
import { OF_THE_SERVER, OF_THE_VISITOR, oneOf } from '../own-headers.js';
import { BareError, invalidHeader } from './errors.js';

export type Version = 1 | 2 | 3;
export type Fields = Record<string, string | string[]>;

export interface BareRequest {
  version: Version;
  url: URL;
  /** For the destination. */
  headers: Fields;
  /** The names of the visitor's own headers that go with them. */
  forward: string[];
  passHeaders: string[];
  passStatus: number[];
}

const PRIVATE = oneOf(`${OF_THE_VISITOR} connection transfer-encoding host origin referer`);
const POWERFUL = oneOf(
  `${OF_THE_SERVER} (www|proxy)-authenticate x-content-type-options refresh link trailer upgrade keep-alive x-bare-.*`,
);
/** The protocol makes it an error to ask for these. */
const FORBIDDEN = {
  'x-bare-forward-headers': oneOf('connection transfer-encoding host origin referer'),
  'x-bare-pass-headers': oneOf(`vary connection transfer-encoding
    access-control-(allow-headers|allow-methods|expose-headers|max-age|request-headers|request-method)`),
};

const FORWARD = ['accept-encoding', 'accept-language'];
const PASS = ['content-encoding', 'content-length', 'last-modified'];
const CACHE_FORWARD = [...FORWARD, 'if-modified-since', 'if-none-match', 'cache-control'];
const CACHE_PASS = [...PASS, 'cache-control', 'etag'];

/** A longer `x-bare-headers` is split over numbered ones. */
const PART_LENGTH = 3072;
/** A browser takes 256 KiB of headers, ours included. */
const MAX_JSON_LENGTH = 240 * 1024;

export const mayForward = (name: string): boolean => !PRIVATE.test(name);
export const mayPass = (name: string): boolean => !POWERFUL.test(name);

export function hasBody(headers: IncomingHttpHeaders): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** The destination, if it is a URL of one of the two protocols. */
export function remoteUrl(text: string, plain: 'http' | 'ws'): URL | undefined {
  try {
    const url = new URL(text);
    return url.protocol === `${plain}:` || url.protocol === `${plain}s:` ? url : undefined;
  } catch {
    return undefined;
  }
}

/** The URL that versions 1 and 2 give in parts. */
export function joinUrl(part: (name: string) => string, plain: 'http' | 'ws'): URL {
  const [host, port, protocol, path] = [part('host'), part('port'), part('protocol'), part('path')];
  if (!/^(http|ws)s?:$/.test(protocol))
    throw invalidHeader('x-bare-protocol', 'must be http:, https:, ws: or wss:');
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw invalidHeader('x-bare-port', 'must be a port');
  if (!/^([/?]|$)/.test(path)) throw invalidHeader('x-bare-path', 'must start with a slash');
  const authority = `${/^[^[].*:|^:/.test(host) ? `[${host}]` : host}:${port}`;
  const scheme = protocol.replace(/^(http|ws)/, plain);
  const url = /^[^/\\?#@]+$/.test(host) && remoteUrl(`${scheme}//${authority}${path}`, plain);
  if (!url) throw invalidHeader('x-bare-host', 'must be a host name or an address');
  return url;
}

export function required(incoming: IncomingHttpHeaders, name: string): string {
  const value = incoming[name];
  if (typeof value === 'string') return value;
  throw new BareError(400, 'MISSING_BARE_HEADER', `request.headers.${name}`, `${name} is missing.`);
}

export function parseJson(name: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalidHeader(name, 'is not JSON');
  }
}

function joinParts(incoming: IncomingHttpHeaders): string {
  if (incoming['x-bare-headers-0'] === undefined) return required(incoming, 'x-bare-headers');
  const names = Object.keys(incoming).filter((name) => name.startsWith('x-bare-headers-'));
  const parts = names.map((_, index) => {
    const name = `x-bare-headers-${index}`;
    const part = incoming[name];
    if (typeof part !== 'string') {
      const message = `The parts of x-bare-headers must be numbered from 0, and ${name} is not among them.`;
      throw new BareError(400, 'UNKNOWN_BARE_HEADER', `request.headers.${name}`, message);
    }
    if (part[0] !== ';') throw invalidHeader(name, 'must start with a semicolon');
    return part.slice(1);
  });
  return parts.join('');
}

const isText = (value: unknown): value is string => typeof value === 'string';

export function asFields(json: unknown): Fields {
  if (typeof json !== 'object' || json === null || Array.isArray(json))
    throw invalidHeader('x-bare-headers', 'must be a JSON object');
  for (const [name, value] of Object.entries(json)) {
    if (isText(value) || (Array.isArray(value) && value.every(isText))) continue;
    const message = 'A header must be a string or a list of strings.';
    throw new BareError(400, 'INVALID_BARE_HEADER', `bare.headers.${name}`, message);
  }
  return json as Fields;
}

export function asNames(json: unknown): string[] {
  if (Array.isArray(json) && json.every(isText)) return json.map((name) => name.toLowerCase());
  throw invalidHeader('x-bare-forward-headers', 'must be a JSON list of names');
}

function withNames(
  defaults: string[],
  incoming: IncomingHttpHeaders,
  header: keyof typeof FORBIDDEN,
): string[] {
  if (incoming[header] === undefined) return defaults;
  const names = String(incoming[header])
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
  const forbidden = names.find((name) => FORBIDDEN[header].test(name));
  if (!forbidden) return [...defaults, ...names];
  throw new BareError(
    400,
    'FORBIDDEN_BARE_HEADER',
    `request.headers.${header}`,
    `${header} may not list ${forbidden}.`,
  );
}

function passedStatuses(incoming: IncomingHttpHeaders): number[] {
  const statuses = incoming['x-bare-pass-status']?.toString().split(',') ?? [];
  if (statuses.every((status) => /^[2-5]\d\d$/.test(status.trim()))) return statuses.map(Number);
  throw invalidHeader('x-bare-pass-status', 'must list statuses from 200 to 599');
}

/** Throws a BareError. `target` is the request's own path and query. */
export function readRequest(
  version: Version,
  incoming: IncomingHttpHeaders,
  target: string,
  plain: 'http' | 'ws' = 'http',
): BareRequest {
  const url =
    version === 3
      ? remoteUrl(required(incoming, 'x-bare-url'), plain)
      : joinUrl((part) => required(incoming, `x-bare-${part}`), plain);
  if (!url) throw invalidHeader('x-bare-url', 'must be an http or https URL');
  const headers = asFields(parseJson('x-bare-headers', joinParts(incoming)));
  if (version === 1) {
    const forward = asNames(
      parseJson('x-bare-forward-headers', required(incoming, 'x-bare-forward-headers')),
    );
    return {
      version,
      url,
      headers,
      forward,
      passHeaders: ['content-encoding', 'content-length'],
      passStatus: [],
    };
  }
  const caches = /[?&]cache(=|&|$)/.test(target);
  const forward = withNames(caches ? CACHE_FORWARD : FORWARD, incoming, 'x-bare-forward-headers');
  const passHeaders = withNames(caches ? CACHE_PASS : PASS, incoming, 'x-bare-pass-headers');
  const passStatus = passedStatuses(incoming);
  if (caches) passStatus.push(304);
  return { version, url, headers, forward, passHeaders, passStatus };
}

/** What the destination is sent: the client's headers, and over them the forwarded ones. The length is the real body's. */
export function outgoingHeaders(
  { headers, forward }: Pick<BareRequest, 'headers' | 'forward'>,
  incoming: IncomingHttpHeaders,
): Fields {
  const forwarded = new Set(forward.filter((name) => isText(incoming[name]) && mayForward(name)));
  const outgoing: Fields = {};
  for (const name in headers) {
    const key = name.toLowerCase();
    if (key === 'expect')
      throw new BareError(400, 'INVALID_HEADER', 'bare.headers.expect', 'Expect cannot be relayed.');
    if (key !== 'content-length' && key !== '__proto__' && !forwarded.has(key))
      outgoing[name] = headers[name]!;
  }
  for (const name of forwarded) outgoing[name] = incoming[name]!;
  if (incoming['content-length'] && !incoming['transfer-encoding'])
    outgoing['Content-Length'] = incoming['content-length'];
  return outgoing;
}

/** A response's headers under the site's own spelling. */
export function spelledHeaders({ headers, names }: ResponseHead): Fields {
  const spelled: Fields = {};
  for (const name of names) spelled[name] = headers[name.toLowerCase()]!;
  return spelled;
}

const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Adds the `x-bare-` headers that tell of a response. They are ASCII, which nothing on the way decodes. */
export function describeResponse(version: Version, head: ResponseHead, into: Record<string, string>): void {
  into['x-bare-status'] = String(head.status);
  into['x-bare-status-text'] = head.statusText;
  let json = JSON.stringify(spelledHeaders(head)).replace(/[^ -~]/g, escapeUnit);
  const isSplit = version > 1 && json.length > PART_LENGTH;
  for (
    let at = 0, index = 0;
    isSplit && at < json.length && json.length <= MAX_JSON_LENGTH;
    at += PART_LENGTH
  ) {
    // A space at the end of a part would be trimmed. JSON can spell it otherwise.
    const last = at + PART_LENGTH - 1;
    if (json[last] === ' ') json = `${json.slice(0, last)}\\u0020${json.slice(last + 1)}`;
    into[`x-bare-headers-${index++}`] = `;${json.slice(at, last + 1)}`;
  }
  if (json.length > MAX_JSON_LENGTH)
    throw new BareError(500, 'UNKNOWN', 'response', "The destination's headers are too large to relay.");
  if (!isSplit) into['x-bare-headers'] = json;
}

/** A response is data for a script. It must never run as a page of ours, from a cache or otherwise. */
export function inertHeaders(version: Version): Record<string, string> {
  return {
    'content-security-policy': "sandbox; frame-ancestors 'none'",
    'x-content-type-options': 'nosniff',
    vary:
      version === 3 ? 'origin, x-bare-url' : 'origin, x-bare-protocol, x-bare-host, x-bare-port, x-bare-path',
  };
}

/** The status and headers of our own response. */
export function responseHead(request: BareRequest, head: ResponseHead): [number, Record<string, string>] {
  const status = request.passStatus.includes(head.status) ? head.status : 200;
  const headers = inertHeaders(request.version);
  for (const name of request.passHeaders) {
    const value = head.headers[name];
    if (isText(value) && (PASS.includes(name) || mayPass(name))) headers[name] = value;
  }
  // It would be the length of a body that does not follow.
  if (head.status === 204 || head.status === 304) delete headers['content-length'];
  if (status !== 304) describeResponse(request.version, head, headers);
  return [status, headers];
}
