// The service worker of a site host. It passes each request of the site's pages to the broker, and rewrites the
// documents and scripts that come back. It has the site's rights and no more.
import { OWN_PATH, siteBootstrapPage } from '../../../../protocol/sites.js';
import { all } from '../../../../web/headers.js';
import { isHttp, withoutFragment } from '../../../../web/url.js';
import { streamFrom } from '../../../network/bodies.js';
import type { CookieWrites, Delivery, Reply, ScriptUse, WorkerRequest } from '../messages.js';
import { isScript } from '../script-job.js';
import { EMBED_PATH, MODULE_MARK, parseGoUrl, toHost, toSite, WROTE_PATH } from '../urls.js';
import {
  addBroker,
  addClient,
  brokerOfClient,
  brokerOfNavigation,
  clientRecord,
  type Broker,
} from './brokers.js';
import { rewriteDocument } from './documents.js';
import { park, takeParked } from './parked.js';
import { loadRewriters, RUNTIME_ORIGIN, scope, setup } from './scope.js';
import { expectIntegrity, moveIntegrity, rewriteScriptResponse, START_PATH, startScript } from './scripts.js';

const CLIENT_CHECK_MS = 1000;
const OWN = location.origin + OWN_PATH;
/** The browser would act on these itself, around the proxy. */
const ACTED_ON =
  /^(link|content-security-policy.*|cross-origin-.*|content-encoding|report.*|nel|speculation-rules)$/;

let cookieWrites: CookieWrites | undefined;

const bootstrap = (): Response =>
  new Response(siteBootstrapPage(setup, true), { headers: { 'content-type': 'text/html; charset=utf-8' } });

/** What a module worker imports is asked for as a worker too. */
const destinationOf = ({ destination, mode }: Request): string =>
  destination.endsWith('worker') && mode === 'cors' ? 'script' : destination;

function scriptUse({ request, clientId }: FetchEvent): ScriptUse | undefined {
  const { url, mode } = request;
  const destination = destinationOf(request);
  if (
    !/^script$|work(er|let)$/.test(destination) &&
    !url.startsWith(`${location.origin}${EMBED_PATH}script/`)
  )
    return undefined;
  if (url.endsWith(MODULE_MARK) || destination.endsWith('worklet'))
    return { module: true, encoding: undefined };
  if (destination === 'script' && mode === 'cors') return { module: undefined, encoding: undefined };
  return {
    module: false,
    encoding: destination.endsWith('worker') ? undefined : clientRecord(clientId)?.encoding,
  };
}

async function describe(event: FetchEvent): Promise<WorkerRequest> {
  const { request, clientId } = event;
  const { url, method, mode, credentials, redirect, cache, referrer, referrerPolicy } = request;
  const destination = destinationOf(request);
  // Any site can navigate a frame to this host, so a navigation's URL must not decide how it is fetched.
  const [, embedded, target] =
    mode !== 'navigate' && url.startsWith(location.origin + EMBED_PATH)
      ? /embed\/(\w+)\/(.*)/s.exec(url)!
      : [];
  return {
    ...{ url, method, mode, destination, credentials, redirect, cache, referrer, referrerPolicy },
    ...(embedded && { url: target, destination: embedded, mode: 'no-cors', credentials: 'include' }),
    id: crypto.randomUUID(),
    keepalive: request.keepalive || clientRecord(clientId)?.isShared,
    headers: Object.fromEntries(request.headers),
    body: method === 'GET' || method === 'HEAD' ? undefined : await request.blob(),
    page: clientRecord(clientId)?.page,
    after: cookieWrites,
    script: scriptUse(event),
  };
}

async function ask({ channel }: Broker, event: FetchEvent): Promise<Reply> {
  const asked = await describe(event);
  const local = parseGoUrl(asked.url)?.url;
  if (local && !isHttp(local))
    Object.assign(asked, { isContent: true, body: await (await fetch(local)).blob() });
  const abort = (): void => channel.tell('abort', asked.id);
  event.request.signal.addEventListener('abort', abort);
  // Nothing tells of a worker that was terminated.
  const mayEnd = event.clientId && asked.mode !== 'navigate' && !event.request.keepalive;
  const check = async (): Promise<unknown> => (await scope.clients.get(event.clientId)) ?? abort();
  const timer = mayEnd ? setInterval(check, CLIENT_CHECK_MS) : undefined;
  return channel.ask('request', asked).finally(() => clearInterval(timer));
}

function toResponse({ status, statusText, headers, body }: Delivery, keepsAll: boolean): Response {
  const list = new Headers();
  for (const [name, values] of Object.entries(headers)) {
    try {
      if (keepsAll || !ACTED_ON.test(name)) for (const value of all(values)) list.append(name, value);
    } catch {
      // A browser takes names that `Headers` does not.
    }
  }
  const init = { status: status < 200 || status > 599 ? 502 : status, headers: list };
  const content = !body || [204, 205, 304].includes(status) ? null : streamFrom(body);
  return new Response(content, { ...init, statusText: statusText.replace(/[^\t -~\x80-\xff]/g, '') });
}

async function navigate(event: FetchEvent): Promise<Response> {
  const { url, method } = event.request;
  const parked = method === 'GET' ? takeParked<Broker>('navigate', url) : undefined;
  const broker = parked?.owner ?? (await brokerOfNavigation(url));
  if (!broker) return bootstrap();
  const reply = parked?.delivery ?? (await ask(broker, event));
  if (reply.kind === 'redirect') return Response.redirect(reply.url, 303);
  if (reply.kind !== 'response') return new Response(null, { status: 204 });
  const encoding = await rewriteDocument(reply, broker);
  addClient(broker, { client: event.resultingClientId, page: reply.config!.id, encoding });
  return toResponse(reply, true);
}

async function load(event: FetchEvent): Promise<Response> {
  const { request, clientId, resultingClientId } = event;
  const destination = destinationOf(request);
  if (request.url.startsWith(location.origin + START_PATH) && destination === 'script') {
    const json = JSON.stringify(JSON.parse(decodeURIComponent(new URL(request.url).search.slice(1))));
    return new Response(startScript(json), { headers: { 'content-type': 'text/javascript' } });
  }
  const broker = await brokerOfClient(clientId);
  if (!broker) return Response.error();
  const { identity } = broker;
  const parked = request.method === 'GET' ? takeParked(clientId, toSite(identity, request.url)) : undefined;
  const reply = parked?.delivery ?? (await ask(broker, event));
  if (reply.kind === 'opaque') return fetch(`${RUNTIME_ORIGIN}${OWN_PATH}empty`, { mode: 'no-cors' });
  if (reply.kind === 'redirect') return Response.redirect(reply.url);
  if (reply.kind !== 'response') return Response.error();
  // Only a HEAD would not come back as a GET.
  if (reply.isRedirected && !parked && request.method !== 'HEAD' && !/^(audio|video)$/.test(destination)) {
    // A page never sees the fragment of what it fetches.
    const fragment = destination ? undefined : `#${crypto.randomUUID()}`;
    park(clientId, reply, broker, fragment);
    moveIntegrity(toSite(identity, request.url), reply.url);
    const url = toHost(identity, new URL(reply.url)) ?? reply.url;
    return Response.redirect(fragment ? withoutFragment(url) + fragment : url, 303);
  }
  if (reply.config && resultingClientId)
    // A shared worker outlives the page that started it.
    addClient(broker, {
      client: resultingClientId,
      page: reply.config.id,
      isShared: destination === 'sharedworker',
    });
  const use = scriptUse(event);
  if (use && isScript(reply)) await rewriteScriptResponse(reply, broker, destination, use);
  return toResponse(reply, !destination);
}

loadRewriters().catch(() => {});

scope.addEventListener('activate', (event) => event.waitUntil(scope.clients.claim()));

scope.addEventListener('message', (event) => {
  const {
    data,
    source,
    ports: [port],
  } = event;
  const { id } = source as Client;
  if (data?.proxyctl === 'broker' && port) addBroker(id, port);
  else if (data?.proxyctl === 'upgrade') void scope.skipWaiting();
  else if (data?.proxyctl === 'integrity') expectIntegrity(data.url, data.hashes);
  else if (data?.proxyctl === 'page' && port)
    event.waitUntil(brokerOfClient(id).then((broker) => broker?.channel.tell('page', { id: data.id, port })));
});

scope.addEventListener('fetch', (event) => {
  const { url, mode } = event.request;
  if (url.startsWith(`${RUNTIME_ORIGIN}/`) || !url.startsWith('http')) return;
  if (url === `${OWN}link`) return event.respondWith(bootstrap());
  if (url.startsWith(location.origin + WROTE_PATH)) {
    const [page = '', count] = url.split('/').slice(-2);
    cookieWrites = { page, count: Number(count) };
    return event.respondWith(new Response(null, { status: 204 }));
  }
  event.respondWith((mode === 'navigate' ? navigate(event) : load(event)).catch(() => Response.error()));
});
