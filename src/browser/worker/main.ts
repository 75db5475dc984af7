// The service worker of Scramjet and Ultraviolet. The transport runs in here too, so a proxied page needs
// neither a SharedWorker nor an open front end.
import { bootstrapPage } from '../../protocol/worker.js';
import { asProxyError, type ProxyError } from '../errors.js';
import { pageCarrier } from './bare-client.js';
import { failedResponse } from './exchange.js';
import { awaitAnnouncement } from './forms.js';
import type { Answer, Calls } from './messages.js';
import { runOwnWorker } from './own-worker.js';
import { WorkerProxy } from './proxy.js';
import { createScramjet } from './scramjet.js';
import { scope } from './types.js';
import { createUltraviolet } from './ultraviolet.js';

const setup = scope.__proxyctl;
// Read by our patch to the engines' copy of bare-mux.
setup.ownNetwork = !setup.classic;

function start(): [WorkerProxy, (event: FetchEvent) => Promise<Response>] {
  const respond = (event: FetchEvent): Promise<Response> => proxy.respond(event);
  if (setup.classic || new URL(location.href).searchParams.get('engine') === 'ultraviolet') {
    const engine = createUltraviolet();
    return [
      new WorkerProxy(
        'ultraviolet',
        engine,
        setup.classic ? pageCarrier(engine.stock.bareClient) : undefined,
      ),
      respond,
    ];
  }
  const engine = createScramjet();
  return [
    new WorkerProxy('scramjet', engine),
    setup.ownWorker ? runOwnWorker(setup.ownWorker, engine.stock, respond) : respond,
  ];
}

const [proxy, respond] = start();
const { engine } = proxy;

/** A request that slipped past the rewriter would show the visitor's address to the site. It is led back. */
async function rescue({ request, clientId }: FetchEvent): Promise<Response> {
  const page = (await scope.clients.get(clientId))?.url ?? '';
  const url = new URL(request.url);
  const proxied = page.startsWith(engine.prefix);
  if (url.origin !== location.origin) {
    return proxied || !page.startsWith(location.origin)
      ? Response.redirect(engine.encode(url.href), 307)
      : fetch(request);
  }
  // The page that starts this worker stands at a proxied address too.
  if (!proxied || url.pathname.startsWith(`${setup.root}proxyctl/`)) return fetch(request);
  return Response.redirect(
    engine.encode(new URL(engine.decode(page)).origin + url.pathname + url.search),
    307,
  );
}

scope.addEventListener('fetch', (event) => {
  const { request } = event;
  const url = new URL(request.url);
  const script = url.origin === location.origin && Object.hasOwn(engine.scripts, url.pathname);
  if (script) return event.respondWith(proxy.script(engine.scripts[url.pathname]!));
  if (!request.url.startsWith(engine.prefix)) {
    if (request.mode !== 'navigate' && /^https?:$/.test(url.protocol)) event.respondWith(rescue(event));
    return;
  }
  const proceed = (): Promise<Response> =>
    proxy.started().then(
      () => respond(event),
      () => proxy.respond(event),
    );
  // Only the server can tell a pasted link from one that another site opened, so its page decides.
  const fromOutside =
    request.destination === 'document' && !request.referrer.startsWith(`${location.origin}/`);
  if (fromOutside && request.method === 'POST') {
    return event.respondWith(
      awaitAnnouncement(request.url).then(proceed, (error: ProxyError) => failedResponse(request, error)),
    );
  }
  if (fromOutside && !proxy.takeAdmission(request.url)) {
    if (setup.isStatic)
      event.respondWith(
        new Response(bootstrapPage(setup.root), { headers: { 'content-type': 'text/html' } }),
      );
    return;
  }
  event.respondWith(proceed());
});

const CALLS: (keyof Calls)[] = ['prepare', 'keep', 'admit', 'configure', 'flags', 'fetch'];

async function answer(call: keyof Calls, input: never): Promise<Answer> {
  try {
    return { value: await proxy[call](input) };
  } catch (error) {
    if (call === 'configure' && error instanceof TypeError) return { mistake: error.message };
    return { failure: asProxyError(error, 'engine').toJSON() };
  }
}

scope.addEventListener('message', (event) => {
  const call = CALLS.find((name) => name === event.data?.proxyctl);
  if (call)
    event.waitUntil(
      answer(call, event.data.input as never).then((reply) => event.ports[0]?.postMessage(reply)),
    );
});
scope.addEventListener('install', (event) => {
  // The browser's own update check must not change the settings under pages that are open. The next
  // front end to load asks for the new revision by name.
  const wanted = new URL(location.href).searchParams.get('v') ?? setup.manifest.revision;
  const matches = wanted === setup.manifest.revision;
  event.waitUntil(matches ? scope.skipWaiting() : Promise.reject(new Error('This is another revision.')));
});
