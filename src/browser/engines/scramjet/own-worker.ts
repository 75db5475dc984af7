// Runs a project's own service worker, written for stock Scramjet, inside ours.
import type { BareClient } from '../service-worker/worker/bare-client.js';
import { scope, type Handler } from '../service-worker/worker/types.js';

export interface ScramjetWorker extends EventTarget {
  client: BareClient;
  config: object | undefined;
  loadConfig(): Promise<void>;
  fetch(event: Pick<FetchEvent, 'request' | 'clientId'>): Promise<Response>;
}

type Listener = (event: FetchEvent) => unknown;

/**
 * Its `ScramjetServiceWorker` is our running one, and its fetch listeners get each request first. They may
 * call `respondWith` after an `await`, as Scramjet's manual does, which a real event would refuse.
 */
export function runOwnWorker(run: () => void, stock: ScramjetWorker, ours: Handler): Handler {
  const listeners: Listener[] = [];
  const { addEventListener, importScripts } = scope;
  const globals = scope as unknown as { $scramjetLoadWorker(): object };
  const exported = globals.$scramjetLoadWorker();
  const real = new WeakMap<object, FetchEvent>();

  stock.fetch = (event) => ours(real.get(event) ?? (event as FetchEvent));
  Object.assign(scope, {
    $scramjetLoadWorker: () => ({
      ...exported,
      ScramjetServiceWorker: function () {
        return stock;
      },
    }),
    importScripts: (...urls: string[]) =>
      importScripts.apply(
        scope,
        urls.filter((url) => !/scramjet\.all\.js$/.test(url)),
      ),
    addEventListener: (type: string, listener: Listener) =>
      type === 'fetch'
        ? listeners.push(listener)
        : addEventListener.call(scope, type, listener as EventListener),
  });
  try {
    run();
  } finally {
    Object.assign(scope, { addEventListener, importScripts });
  }

  return async (event) => {
    let given: Response | PromiseLike<Response> | undefined;
    const { request, clientId, resultingClientId } = event;
    const patient = {
      request,
      clientId,
      resultingClientId,
      waitUntil: (work: Promise<unknown>) => event.waitUntil(work),
      respondWith: (response: Response | PromiseLike<Response>) => void (given ??= response),
    } as FetchEvent;
    real.set(patient, event);
    for (const listener of listeners) if (!given) await listener(patient);
    return given ?? ours(event);
  };
}
