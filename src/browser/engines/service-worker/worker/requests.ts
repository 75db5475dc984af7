// A request as the browser gave it, and as the site is to get it.
import { pick } from '../../../../web/headers.js';
import type { RequestMode } from '../../../../web/request.js';
import { parseUrl } from '../../../../web/url.js';
import type { ProxiedRequest } from '../../../network/fetch.js';
import type { RawRequest } from '../../../transports/types.js';
import { DESTINATION_HEADER, withoutMarks } from '../wire.js';
import type { Initiator } from './senders.js';
import type { WorkerEngine } from './types.js';

/** The site's URL behind a proxied one. */
export function realUrl(engine: WorkerEngine, proxied = ''): URL | undefined {
  if (!proxied.startsWith(engine.prefix)) return undefined;
  const path = withoutMarks(proxied).slice(engine.prefix.length);
  try {
    return parseUrl(/^(blob|data):/.test(path) ? path : engine.decode(engine.prefix + path));
  } catch {
    return undefined;
  }
}

/** An event that an engine takes for the real one, but for the given members of its request. */
export function withRequest(
  { request, clientId }: Pick<FetchEvent, 'request' | 'clientId'>,
  changes: Partial<Request>,
): FetchEvent {
  const get = (_: unknown, key: keyof Request): unknown => {
    const value = changes[key] ?? request[key];
    return typeof value === 'function' ? value.bind(request) : value;
  };
  return { clientId, request: new Proxy(request, { get }) } as FetchEvent;
}

export function withTrueDestination(event: FetchEvent): FetchEvent {
  const { destination, mode, headers } = event.request;
  // Chromium calls a module worker's imports workers too, and the engines would start again in each.
  if (destination.endsWith('worker') && mode === 'cors') return withRequest(event, { destination: 'script' });
  const wanted = headers.get(DESTINATION_HEADER) as RequestDestination | null;
  return wanted ? withRequest(event, { destination: wanted, mode: 'no-cors' }) : event;
}

/** `outgoing` is what the engine, and any listener of a project's own, made of `request`. */
export async function toProxiedRequest(
  request: Request,
  outgoing: RawRequest,
  { client, referrer, userActivated }: Initiator,
): Promise<ProxiedRequest> {
  const isNavigation = request.mode === 'navigate';
  // Scramjet passes on `request.body`, which Firefox does not have.
  const isLost = !('body' in Request.prototype) && !request.bodyUsed && outgoing.method === request.method;
  const body = await (outgoing.body ? new Response(outgoing.body) : isLost ? request : null)?.arrayBuffer();
  return {
    url: outgoing.url,
    method: outgoing.method,
    headers: pick(outgoing.headers, (name) => !name.startsWith('x-proxyctl-')),
    body: body?.byteLength ? body : null,
    client,
    mode: request.mode as RequestMode,
    destination: !isNavigation ? request.destination : client?.ancestors.length ? 'iframe' : 'document',
    credentials: request.credentials,
    redirect: isNavigation ? 'follow' : request.redirect,
    referrer,
    referrerPolicy: request.referrerPolicy,
    userActivated,
  };
}
