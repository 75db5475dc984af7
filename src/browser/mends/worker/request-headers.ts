// To the browser every proxied request is same-origin, so the headers that tell a site who asks are made here.
import { isSecure, siteOf } from '../cookies.js';

export interface Sender {
  /** The page or worker that asks, if it is a proxied one. */
  page: URL | undefined;
  /** In full. For a font or an import it is the stylesheet or module. */
  referrer: URL | undefined;
}

function referrerFor(
  { referrerPolicy: policy, referrer }: Request,
  sender: Sender,
  url: URL,
): string | undefined {
  const from = sender.referrer ?? sender.page;
  if (!referrer || !from?.protocol.startsWith('http')) return undefined;
  const whole = from.origin + from.pathname + from.search;
  const sameOrigin = from.origin === url.origin;
  if (policy === 'unsafe-url') return whole;
  if (policy === 'same-origin' && !sameOrigin) return undefined;
  if (from.protocol === 'https:' && !isSecure(url) && !policy.startsWith('origin')) return undefined;
  const onlyOrigin =
    /^(strict-)?origin$/.test(policy) || (!sameOrigin && policy !== 'no-referrer-when-downgrade');
  return onlyOrigin ? `${from.origin}/` : whole;
}

function relation(page: URL | undefined, url: URL): string {
  if (!page) return 'none';
  if (page.origin === url.origin) return 'same-origin';
  return siteOf(page.hostname) === siteOf(url.hostname) ? 'same-site' : 'cross-site';
}

export function usesCookies({ credentials }: Request, { page }: Sender, url: URL): boolean {
  return (
    credentials === 'include' || (credentials === 'same-origin' && (!page || page.origin === url.origin))
  );
}

/** One that is undefined is not to be sent. */
export function senderHeaders(
  request: Request,
  sender: Sender,
  url: URL,
): Record<string, string | undefined> {
  const { page } = sender;
  const showsOrigin =
    !/^(GET|HEAD)$/.test(request.method) || (request.mode === 'cors' && page?.origin !== url.origin);
  const ifSecure = (value: string): string | undefined => (isSecure(url) ? value : undefined);
  return {
    referer: referrerFor(request, sender, url),
    origin: showsOrigin ? page?.origin : undefined,
    'sec-fetch-site': ifSecure(relation(page, url)),
    'sec-fetch-mode': ifSecure(request.mode),
    // Which frame navigates is not known here, and sites refuse frames more often than tabs.
    'sec-fetch-dest': ifSecure(request.mode === 'navigate' ? 'document' : request.destination || 'empty'),
  };
}
