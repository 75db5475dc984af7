// The rules follow a redirect to its end. The browser is then sent to that URL in one step, so that `location`,
// `response.url` and relative URLs are right, and the response waits here for it.
import { withoutFragment } from '../../../../web/url.js';
import { discard } from '../../../network/bodies.js';
import type { ProxiedResponse } from '../../../network/fetch.js';
import type { RawResponse } from '../../../transports/types.js';

const WAIT_MS = 10_000;

const waiting: { key: string; fetched: ProxiedResponse }[] = [];

function keyOf({ request, clientId }: FetchEvent, url: URL, method = request.method): string {
  return [
    request.mode === 'navigate' ? '' : clientId,
    request.destination,
    method,
    withoutFragment(url.href),
  ].join(' ');
}

export function redirectTo(event: FetchEvent, fetched: ProxiedResponse): RawResponse {
  const { url, method } = fetched.request;
  const keepsMethod = method === event.request.method;
  const entry = { key: keyOf(event, url, keepsMethod ? method : 'GET'), fetched };
  waiting.push(entry);
  setTimeout(() => {
    if (waiting.includes(entry)) discard(waiting.splice(waiting.indexOf(entry), 1)[0]!.fetched.response);
  }, WAIT_MS);
  return { status: keepsMethod ? 307 : 303, statusText: '', headers: { location: url.href }, body: null };
}

export function isRedirected(event: FetchEvent, url: URL | undefined): boolean {
  return waiting.some(({ key }) => url && key === keyOf(event, url));
}

export function takeRedirected(event: FetchEvent, url: URL | undefined): ProxiedResponse | undefined {
  const at = waiting.findIndex(({ key }) => url && key === keyOf(event, url));
  return at < 0 ? undefined : waiting.splice(at, 1)[0]!.fetched;
}
