import type { IncomingMessage } from 'node:http';
import { destinationOf, formatSessionUrl, parseSessionUrl, type SessionUrl } from '../../protocol/shuffle.js';
import type { Context } from '../context.js';
import { clientKey } from '../limits/index.js';
import type { Addresses } from './addresses.js';
import { VisitError } from './failures.js';
import { urls } from './hammerhead.js';
import type { Sessions } from './sessions.js';
import type { Session } from './store/format.js';

/** One proxied request, read from its URL and its session. */
export interface Visit extends Addresses {
  request: IncomingMessage;
  id: string;
  session: Session;
  basePath: string;
  url: URL;
  /** hammerhead's letters: `i` a frame, `f` a form, `s` a script, `a` a fetch or XHR, `w` a WebSocket… */
  flags: string;
  /** Set for the script that starts a worker. */
  worker: 'classic' | 'module' | undefined;
  /** Set when a ProxyFrame fetches a download that it was offered. */
  ticket: string | undefined;
  /** The page that asked, unproxied, and its origin. */
  referrer: URL | undefined;
  initiator: string | undefined;
  withCookies: boolean;
}

export function isNavigation({ headers }: IncomingMessage): boolean {
  // Node's own fetch says `cors`, and a browser on plain HTTP says nothing.
  const dest = headers['sec-fetch-dest'];
  return dest
    ? /^(document|i?frame|embed|object)$/.test(dest)
    : Boolean(headers.accept?.includes('text/html'));
}

export function webUrl(text: string, base?: URL | string): URL | undefined {
  const url = URL.canParse(text, base?.toString()) ? new URL(text, base) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
}

export function flagsOf({ descriptor }: SessionUrl): string {
  return descriptor.split('!')[1] ?? '';
}

export function checkAddress({ config, gate }: Context, request: IncomingMessage, session: Session): void {
  if (!config.sessions.restrictSessionToIP) return;
  if (clientKey(gate.origins.clientAddress(request)) === clientKey(session.address)) return;
  const fix = 'Make a new session, or go back to the network on which this one was made.';
  throw new VisitError(403, 'server', 'session-address', 'Sessions must come from the same IP', fix);
}

function readDescriptor(descriptor: string): ReturnType<typeof urls.parseProxyUrl> {
  try {
    return urls.parseProxyUrl(`/${descriptor}/http://a/`) ?? { resourceType: null };
  } catch {
    throw new VisitError(400, 'address', 'bad-link', 'This link is damaged.', 'Enter the address again.');
  }
}

export async function readVisit(
  context: Context,
  sessions: Sessions,
  request: IncomingMessage,
  link: SessionUrl,
  addresses: Addresses,
): Promise<Visit> {
  const { id } = link;
  const { basePath } = context.config;
  const session = await sessions.get(id, 'session');
  if (!session) {
    const fix = 'It has expired or was deleted. Open the address again from the start page.';
    throw new VisitError(404, 'server', 'no-session', 'There is no such session.', fix);
  }
  checkAddress(context, request, session);
  const destination = destinationOf(link, session.dictionary).replace(/^ws(s?):/i, 'http$1:');
  const url = /^https?:\/\//i.test(destination) ? webUrl(destination) : undefined;
  if (!url) {
    const fix =
      "If the session's shuffling was changed, its older links no longer work. Enter the address again.";
    throw new VisitError(400, 'address', 'bad-link', 'This link holds no http:// or https:// address.', fix);
  }
  await sessions.touch(id, session);

  const from = parseSessionUrl(request.headers.referer ?? '', basePath);
  const referrer = from?.id === id ? webUrl(destinationOf(from, session.dictionary)) : undefined;
  const { reqOrigin, credentials, windowId } = readDescriptor(link.descriptor);
  const flags = flagsOf(link);
  // The client names a fetch's origin only when it is another than the destination's.
  const initiator =
    webUrl(reqOrigin ?? '')?.origin ?? referrer?.origin ?? (flags.includes('a') ? url.origin : undefined);
  const { omit, sameOrigin } = urls.Credentials;
  const withCookies = credentials !== omit && (credentials !== sameOrigin || initiator === url.origin);
  const worker = windowId === 'classic' || windowId === 'module' ? windowId : undefined;
  return {
    ...addresses,
    request,
    id,
    session,
    basePath,
    url,
    flags,
    worker,
    ticket: flags === 'e' ? windowId : undefined,
    referrer,
    initiator,
    withCookies,
  };
}

export interface LinkOptions {
  /** What follows the id in the URL, such as `!s`. */
  suffix?: string;
  origin?: string;
  /** For a URL to which the browser will add text of its own. */
  plain?: boolean;
}

export function proxyUrl(
  visit: Visit,
  url: URL,
  { suffix = '', origin = visit.origin, plain }: LinkOptions = {},
): string {
  const prefix = origin + visit.basePath + visit.id + suffix;
  return formatSessionUrl(prefix, url.href, plain ? null : visit.session.dictionary);
}
