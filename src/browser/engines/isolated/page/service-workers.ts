// A host has one service worker, and that is ours. A site's own is taken as registered and never runs, which sites
// must allow for: it is how a first visit and a hard reload look to them.
import { hookMethod, hookProperty } from '../../../runtime/hook.js';
import { page, resolve } from './context.js';
import { prototypeOf } from './urls.js';

function standIn<T>(type: string, members: object): T {
  const object = Object.setPrototypeOf(new EventTarget(), prototypeOf(type)!);
  for (const [name, value] of Object.entries(members))
    Object.defineProperty(object, name, { value, writable: true, configurable: true });
  return object;
}

export function installServiceWorkers(): void {
  const container = prototypeOf('ServiceWorkerContainer');
  if (!container) return;
  const registrations = new Map<string, ServiceWorkerRegistration>();
  const ready = Promise.withResolvers<ServiceWorkerRegistration>();
  const unsupported = (): Promise<never> =>
    Promise.reject(new DOMException('Not through a proxy.', 'NotAllowedError'));
  const done = async (): Promise<void> => {};

  hookMethod(container, 'register', async (_, [text, options]) => {
    const script = resolve(`${text}`);
    if (script?.origin !== page.config.origin)
      throw new DOMException('The script is of another origin.', 'SecurityError');
    const scope = (options?.scope ? resolve(options.scope)! : new URL('./', script)).href;
    const registration: ServiceWorkerRegistration =
      registrations.get(scope) ??
      standIn('ServiceWorkerRegistration', {
        scope,
        installing: null,
        waiting: null,
        active: standIn('ServiceWorker', {
          scriptURL: script.href,
          state: 'activated',
          onstatechange: null,
          onerror: null,
          postMessage() {},
        }),
        onupdatefound: null,
        updateViaCache: 'imports',
        navigationPreload: {
          enable: done,
          disable: done,
          setHeaderValue: done,
          getState: async () => ({ enabled: false }),
        },
        pushManager: {
          getSubscription: async () => null,
          permissionState: async () => 'denied',
          subscribe: unsupported,
        },
        sync: undefined,
        getNotifications: async () => [],
        showNotification: unsupported,
        update: async () => registration,
        unregister: async () => registrations.delete(scope),
      });
    registrations.set(scope, registration);
    ready.resolve(registration);
    return registration;
  });
  hookMethod(container, 'getRegistrations', async () => [...registrations.values()]);
  hookMethod(container, 'getRegistration', async (_, [url = '']) =>
    [...registrations.values()].find(({ scope }) => resolve(`${url}`)?.href.startsWith(scope)),
  );
  hookProperty(container, 'controller', { get: () => null });
  hookProperty(container, 'ready', { get: () => ready.promise });
}
