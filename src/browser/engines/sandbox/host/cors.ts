// The browser cannot apply the same-origin policy to requests that it does not see, so the host does.
import { first, latin1 } from '../../../transports/headers.js';
import type { RawHeaders, RawRequest, RawResponse } from '../../../transports/types.js';
import { essenceOf, isJavaScript } from '../mime.js';

const FORBIDDEN =
  /^(?:accept-(?:charset|encoding)|access-control-request-.*|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|referer|set-cookie|te|trailer|transfer-encoding|upgrade|via|proxy-.*|sec-.*)$/;
const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data', 'text/plain'];
const ALWAYS_EXPOSED = /^(?:cache-control|content-(?:language|length|type)|expires|last-modified|pragma)$/;
/** How PNG, JPEG, GIF, WebP, AVIF and MP4 begin. File stores often serve them under no type of their own. */
const SIGNATURE = /^(?:\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|\0\0..ftyp)/s;

const listOf = (value: RawHeaders[string] | undefined): string[] =>
  String(value ?? '')
    .split(',')
    .map((item) => item.trim().toLowerCase());

export const isSimpleMethod = (method: string): boolean => ['GET', 'HEAD', 'POST'].includes(method);
export const isFormType = (type: string): boolean => FORM_TYPES.includes(essenceOf(type));

function isSimpleHeader(name: string, value: string): boolean {
  if (name === 'content-type') return isFormType(value);
  return ['accept', 'accept-language', 'content-language', 'range', 'last-event-id'].includes(name);
}

/** The headers that a page may set. `Headers` throws on a name or value that would break the request. */
export function allowedHeaders(pairs: [string, string][], simpleOnly: boolean): Record<string, string> {
  const allowed = ([name, value]: [string, string]): boolean =>
    !FORBIDDEN.test(name) && (!simpleOnly || isSimpleHeader(name, value));
  return Object.fromEntries([...new Headers(pairs)].filter(allowed));
}

export function checkOrigin({ headers }: RawResponse, origin: string, credentials: boolean): void {
  const allowed = headers['access-control-allow-origin'];
  const passes = credentials
    ? allowed === origin && headers['access-control-allow-credentials'] === 'true'
    : allowed === origin || allowed === '*';
  if (!passes) throw new Error(`The response's CORS headers do not allow ${origin}.`);
}

/** Asks the server first, if the request is one that a form could not have made. */
export async function preflight(
  { url, method, headers, signal }: RawRequest,
  origin: string,
  credentials: boolean,
  send: (request: RawRequest) => Promise<RawResponse>,
): Promise<void> {
  const names = Object.keys(headers).filter((name) => !isSimpleHeader(name, headers[name]!));
  if (isSimpleMethod(method) && names.length === 0) return;
  const asked: Record<string, string> = { accept: '*/*', origin, 'access-control-request-method': method };
  if (names.length > 0) asked['access-control-request-headers'] = names.sort().join();
  const response = await send({ url, method: 'OPTIONS', headers: asked, signal });
  response.body?.cancel().catch(() => {});
  checkOrigin(response, origin, credentials);
  const allows = (header: string, item: string): boolean => {
    const list = listOf(response.headers[`access-control-allow-${header}`]);
    return list.includes(item.toLowerCase()) || (!credentials && list.includes('*'));
  };
  const passes =
    response.status < 300 &&
    (isSimpleMethod(method) || allows('methods', method)) &&
    names.every((name) => allows('headers', name));
  if (!passes) throw new Error('The CORS preflight did not allow the request.');
}

export function exposedHeaders(
  headers: RawHeaders,
  kind: ResponseType,
  credentials: boolean,
): [string, string][] {
  const listed = listOf(headers['access-control-expose-headers']);
  const isExposed = (name: string): boolean => {
    if (name.startsWith('set-cookie')) return false;
    if (kind !== 'cors') return kind === 'basic' || name === 'content-type';
    return ALWAYS_EXPOSED.test(name) || listed.includes(name) || (!credentials && listed.includes('*'));
  };
  return Object.entries(headers).flatMap(([name, value]) =>
    isExposed(name) ? [[name, [value].flat().join(', ')]] : [],
  );
}

/**
 * Whether another origin's response may be embedded without CORS. The frame gets the bytes and may lie about
 * their use, so this goes by the response alone: documents and data stay out.
 */
export async function isEmbeddable(
  { headers }: RawResponse,
  sentCookies: boolean,
  start: () => Promise<Uint8Array>,
): Promise<boolean> {
  const type = essenceOf(first(headers['content-type']));
  if (/^(?:image|audio|video|font)\/|^text\/(?:css|vtt)$/.test(type) || isJavaScript(type)) return true;
  if (sentCookies) return SIGNATURE.test(latin1(await start()));
  if (!/[/+](?:html|xml|json)$|^text\/plain$/.test(type)) return true;
  // Scripts and images are often served under these types by mistake.
  return !/^\s*(?:[<{[]|$)/.test(new TextDecoder().decode(await start()));
}
