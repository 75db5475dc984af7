// The service worker of Scramjet and Ultraviolet. The transport runs in here too, so a proxied page needs
// neither a SharedWorker nor an open front end.
import { bootstrapPage } from '../../../../protocol/worker.js';
import { asProxyError, type ProxyError } from '../../../errors.js';
import type { Calls, Reply } from '../messages.js';
import { awaitAnnouncement } from './forms.js';
import { WorkerProxy } from './proxy.js';
import { isRedirected } from './redirects.js';
import { realUrl } from './requests.js';
import { failedResponse } from './responses.js';
import { scope, type Handler, type WorkerEngine } from './types.js';

const setup = scope.__proxyctl;

/** A request that slipped past the rewriter would show the visitor's IP address to the site. It is led back. */
async function rescue(engine: WorkerEngine, { request, clientId }: FetchEvent): Promise<Response> {
  const page = (await scope.clients.get(clientId))?.url ?? '';
  const url = new URL(request.url);
  const proxied = page.startsWith(engine.prefix);
  if (url.origin !== location.origin) {
    return proxied || !page.startsWith(location.origin)
      ? Response.redirect(engine.encode(url.href), 307)
      : fetch(request);
  }
  // The page that starts this worker stands at a proxied URL too.
  if (!proxied || url.pathname.startsWith(`${setup.root}proxyctl/`)) return fetch(request);
  return Response.redirect(
    engine.encode(new URL(engine.decode(page)).origin + url.pathname + url.search),
    307,
  );
}

function onFetch(proxy: WorkerProxy, respond: Handler, event: FetchEvent): void {
  const { engine } = proxy;
  const { request } = event;
  const url = new URL(request.url);
  const script = url.origin === location.origin && Object.hasOwn(engine.scripts, url.pathname);
  if (script) return event.respondWith(proxy.script(event, engine.scripts[url.pathname]!));
  if (!request.url.startsWith(engine.prefix)) {
    if (request.mode !== 'navigate' && /^https?:$/.test(url.protocol))
      event.respondWith(rescue(engine, event));
    return;
  }
  const proceed = (): Promise<Response> =>
    proxy.started().then(
      () => respond(event),
      () => proxy.respond(event),
    );
  // Only the server can tell a pasted link from one that another site opened, so its page decides.
  const fromOutside =
    request.destination === 'document' &&
    !request.referrer.startsWith(`${location.origin}/`) &&
    !isRedirected(event, realUrl(engine, request.url));
  if (fromOutside && request.method === 'POST') {
    return event.respondWith(
      awaitAnnouncement(request.url).then(proceed, (error: ProxyError) => failedResponse(request, error)),
    );
  }
  if (fromOutside && !proxy.isAdmitted(request.url)) {
    if (setup.isStatic)
      event.respondWith(
        new Response(bootstrapPage(setup.root), { headers: { 'content-type': 'text/html' } }),
      );
    return;
  }
  event.respondWith(proceed());
}

const CALLS: (keyof Calls)[] = ['prepare', 'keep', 'admit', 'configure', 'flags', 'fetch'];

async function reply(proxy: WorkerProxy, call: keyof Calls, input: never): Promise<Reply> {
  try {
    return { value: await proxy[call](input) };
  } catch (error) {
    if (call === 'configure' && error instanceof TypeError) return { mistake: error.message };
    return { failure: asProxyError(error, 'engine').toJSON() };
  }
}

export function serve(engine: WorkerEngine): void {
  const proxy = new WorkerProxy(engine);
  const ours: Handler = (event) => proxy.respond(event);
  const respond = engine.wrap?.(ours) ?? ours;
  scope.addEventListener('fetch', (event) => onFetch(proxy, respond, event));
  scope.addEventListener('message', (event) => {
    const call = CALLS.find((name) => name === event.data?.proxyctl);
    if (call)
      event.waitUntil(
        reply(proxy, call, event.data.input as never).then((made) => event.ports[0]?.postMessage(made)),
      );
  });
  scope.addEventListener('install', (event) => {
    // The browser's own update check must not change the settings under pages that are open. The next
    // front end to load asks for the new revision by name.
    const wanted = new URL(location.href).searchParams.get('v') ?? setup.manifest.revision;
    const matches = wanted === setup.manifest.revision;
    event.waitUntil(matches ? scope.skipWaiting() : Promise.reject(new Error('This is another revision.')));
  });
}
