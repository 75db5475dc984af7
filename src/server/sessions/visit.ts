import type { IncomingMessage } from 'node:http';
import { parseDescriptor, unpack, type Descriptor, type Notes } from '../../protocol/session-link.js';
import { REQUEST_HEADER, type ScriptRequest } from '../../protocol/session-page.js';
import { destinationOf, parseSessionUrl, type SessionUrl } from '../../protocol/shuffle.js';
import { isSafelistedMethod } from '../../web/cors.js';
import type { WebRequest } from '../../web/request.js';
import { isHttp, parseUrl } from '../../web/url.js';
import type { Context } from '../context.js';
import { checkAccess } from './access.js';
import type { OwnOrigins } from './origins.js';
import { VisitError } from './failures.js';
import type { Sessions } from './sessions.js';
import type { Session } from './store/format.js';

type Purpose = Pick<WebRequest, 'mode' | 'destination'>;

/** One proxied request, read from its URL, its headers and its session. */
export interface Visit
  extends OwnOrigins, Descriptor, Purpose, Pick<WebRequest, 'url' | 'client' | 'referrer'> {
  request: IncomingMessage;
  id: string;
  session: Session;
  basePath: string;
  isNavigation: boolean;
  script: ScriptRequest;
  /** Set for the script that starts a worker. */
  worker: 'classic' | 'module' | undefined;
  /** Set when a ProxyFrame fetches a download that it was offered. */
  ticket: string | undefined;
}

export function isNavigation({ headers }: IncomingMessage): boolean {
  if (REQUEST_HEADER in headers) return false;
  // Node's own fetch says `cors`, and a browser on plain HTTP says nothing.
  const dest = headers['sec-fetch-dest'];
  return dest
    ? /^(document|i?frame|embed|object)$/.test(dest)
    : Boolean(headers.accept?.includes('text/html'));
}

export function scriptRequestOf({ headers }: IncomingMessage): ScriptRequest {
  const packed = headers[REQUEST_HEADER];
  const {
    mode,
    manual,
    withCredentials,
    headers: names,
  }: ScriptRequest = Object(packed && unpack(String(packed)));
  return {
    mode: mode === 'no-cors' || mode === 'same-origin' ? mode : 'cors',
    manual: manual === true,
    withCredentials: withCredentials === true,
    headers: Array.isArray(names) ? names : [],
  };
}

function httpUrl(text: string): URL | undefined {
  const url = /^https?:\/\//i.test(text) ? parseUrl(text) : undefined;
  return url && isHttp(url) ? url : undefined;
}

function guessDestination({ method, headers }: IncomingMessage, flags: string): string {
  const { accept = '', origin, referer, range } = headers;
  if (flags.includes('s')) return 'script';
  if (accept.startsWith('text/css')) return 'style';
  if (accept.startsWith('image')) return 'image';
  // What is left of a page's requests that need CORS, but for media.
  return method === 'GET' && origin && referer && !range && !flags ? 'font' : '';
}

/** Browsers send Sec-Fetch-* only over HTTPS and to localhost, so each part has a second source. */
function purposeOf(
  request: IncomingMessage,
  { flags, notes, window }: Descriptor,
  script: ScriptRequest,
): Purpose {
  const { 'sec-fetch-mode': mode, 'sec-fetch-dest': dest, origin, upgrade } = request.headers;
  if (upgrade && 'sec-websocket-key' in request.headers) return { mode: 'websocket', destination: '' };
  if (flags.includes('a')) return { mode: mode === 'no-cors' ? mode : script.mode!, destination: '' };
  if (mode === 'navigate' ? dest === 'empty' : flags.includes('d'))
    return { mode: 'navigate', destination: '' };
  if (isNavigation(request))
    return { mode: 'navigate', destination: notes.above?.length ? (dest ?? 'iframe') : 'document' };
  if (flags.includes('s') && window) return { mode: 'same-origin', destination: dest ?? 'worker' };
  const isCors = mode
    ? mode === 'cors'
    : request.method === 'GET'
      ? origin !== undefined
      : !isSafelistedMethod(request.method!);
  return {
    mode: isCors ? 'cors' : 'no-cors',
    destination: dest === 'empty' ? '' : (dest ?? guessDestination(request, flags)),
  };
}

/** Undefined where the visitor, a ProxyFrame or a program asks, and no page. */
function clientOf(
  url: URL,
  { flags, notes }: Descriptor,
  { mode, destination }: Purpose,
  page?: URL,
): Visit['client'] {
  const { from, above, policy } = notes;
  const isElement = mode !== 'navigate' && destination !== '';
  if (!(from || above || policy || page || isElement || /[aw]/.test(flags))) return undefined;
  // The referrer of anything but a navigation may be a style sheet or a module of another origin.
  return { origin: from ?? (mode === 'navigate' && page ? page.origin : url.origin), ancestors: above ?? [] };
}

/** The browser leaves the path out between our two ports, and under an element's own policy. */
function referrerOf(
  { headers }: IncomingMessage,
  notes: Notes,
  client: Visit['client'],
  page?: URL,
): URL | undefined {
  if (notes.referrer !== undefined) return httpUrl(notes.referrer);
  return page ?? (headers.referer && client ? httpUrl(client.origin) : undefined);
}

export async function readVisit(
  context: Context,
  sessions: Sessions,
  request: IncomingMessage,
  link: SessionUrl,
  origins: OwnOrigins,
): Promise<Visit> {
  const { id } = link;
  const { basePath } = context.config;
  const session = await sessions.get(id, 'session');
  if (!session) {
    const fix = 'It has expired or was deleted. Open the URL again from the start page.';
    throw new VisitError(404, 'server', 'no-session', 'There is no such session.', fix);
  }
  await checkAccess(context, sessions, request, id, session);
  const url = httpUrl(destinationOf(link, session.dictionary).replace(/^ws(s?):/i, 'http$1:'));
  if (!url) {
    const fix =
      "If the session's shuffling was changed, its older links no longer work. Enter the URL again.";
    throw new VisitError(400, 'address', 'bad-link', 'This link holds no http:// or https:// URL.', fix);
  }
  const descriptor = parseDescriptor(link.descriptor);
  if (!descriptor)
    throw new VisitError(400, 'address', 'bad-link', 'This link is damaged.', 'Enter the URL again.');
  await sessions.touch(id, session);

  const { flags, notes, window } = descriptor;
  const from = parseSessionUrl(request.headers.referer ?? '', basePath);
  const page = from?.id === id ? httpUrl(destinationOf(from, session.dictionary)) : undefined;
  const script = scriptRequestOf(request);
  const purpose = purposeOf(request, descriptor, script);
  const client = clientOf(url, descriptor, purpose, page);
  const { main, origin, crossOrigin } = origins;
  const { mode, destination } = purpose;
  // Spreading these would take V8's slow path, on every request.
  // prettier-ignore
  return {
    request, id, session, basePath, url, client, script,
    main, origin, crossOrigin, flags, notes, window, mode, destination,
    referrer: referrerOf(request, notes, client, page),
    isNavigation: mode === 'navigate' && destination !== '',
    worker: window === 'classic' || window === 'module' ? window : undefined,
    ticket: flags === 'e' ? window : undefined,
  };
}
