// Gets our service worker running, and talks to it.
import type { Codec, CodecName } from '../../../protocol/codecs.js';
import { builtInCodec } from '../../../protocol/codecs.js';
import type { WorkerEngineName } from '../../../protocol/worker.js';
import { ProxyError } from '../../errors.js';
import { loadSite } from '../../site.js';
import type { Reply, Calls } from './messages.js';
import { noServiceWorker } from '../support.js';
import type { Site } from '../types.js';

const CALL_TIMEOUT_MS = 60_000;

export const prefixOf = ({ root, manifest }: Site, engine: WorkerEngineName): string =>
  new URL(manifest[engine].prefix, root).href;

export async function loadCodec({ root, manifest }: Site, engine: WorkerEngineName): Promise<Codec> {
  const { codec } = manifest[engine];
  if (codec !== 'custom') return builtInCodec(codec as CodecName);
  const url = new URL(`proxyctl/codecs.js?v=${manifest.revision}`, root).href;
  return ((await import(url)) as Record<WorkerEngineName, Codec>)[engine];
}

function workerFailure(code: string, message: string): ProxyError {
  return new ProxyError({
    layer: 'worker',
    code,
    message,
    fix: 'Reload. If it goes on, the self-test and "proxyctl doctor" name the cause.',
  });
}

/** Waits for the newest worker. Its script may still be on its way, and another tab may replace it meanwhile. */
export async function activated(registration: ServiceWorkerRegistration): Promise<ServiceWorker> {
  for (const deadline = Date.now() + CALL_TIMEOUT_MS; Date.now() < deadline;) {
    const worker = registration.installing ?? registration.waiting ?? registration.active;
    // In a frame Chromium may leave `state` behind for good. Events wait for the activation anyway.
    if (worker && worker === registration.active) return worker;
    await new Promise((resolve) => {
      worker?.addEventListener('statechange', resolve, { once: true });
      setTimeout(resolve, 100);
    });
  }
  throw workerFailure('worker-install', 'The service worker did not install.');
}

/** Registers the worker of this very revision of the site, in place of any other, and waits until it runs. */
export async function startWorker(site: Site, engine: WorkerEngineName): Promise<ServiceWorker> {
  const lacking = noServiceWorker();
  if (lacking) throw lacking;
  const script = `${new URL(site.manifest[engine].worker, site.root)}&v=${site.manifest.revision}`;
  // `/uv/sw.js` has all of /uv/. With the same scope, neither worker hides the other for good.
  const [prefix, stockScope] = [prefixOf(site, engine), new URL('uv/', site.root).href];
  const scope = engine === 'ultraviolet' && prefix.startsWith(stockScope) ? stockScope : prefix;
  try {
    const known = await navigator.serviceWorker.getRegistration(scope);
    if (known?.active?.scriptURL === script && !known.installing && !known.waiting)
      return await activated(known);
    if ((await loadSite(site.root)).manifest.revision !== site.manifest.revision) {
      throw workerFailure('stale-site', 'The server has changed since this page was loaded.');
    }
    const registration = await navigator.serviceWorker.register(script, { scope, updateViaCache: 'none' });
    if (!registration) throw new DOMException('they are turned off', 'NotSupportedError');
    return await activated(registration);
  } catch (error) {
    if (error instanceof ProxyError) throw error;
    const { name, message } = error as Error;
    // A wrong type for the script is a SecurityError too, but that one is the operator's to fix.
    if (name === 'TypeError' || /MIME|redirect/.test(message))
      throw workerFailure('worker-register', `The service worker did not register: ${message}`);
    const fix = 'Choose the sandbox engine, or allow this site to store data.';
    throw new ProxyError({
      layer: 'browser',
      code: 'no-service-worker',
      message: `This browser refuses service workers here: ${message}`,
      fix,
    });
  }
}

export function callWorker<Name extends keyof Calls>(
  worker: ServiceWorker,
  name: Name,
  ...[input]: Parameters<Calls[Name]>
): ReturnType<Calls[Name]> {
  return new Promise((resolve, reject) => {
    const { port1, port2 } = new MessageChannel();
    const timer = setTimeout(
      () => reject(workerFailure('worker-silent', 'The service worker does not answer.')),
      CALL_TIMEOUT_MS,
    );
    port1.onmessage = ({ data }: MessageEvent<Reply>) => {
      clearTimeout(timer);
      port1.close();
      if ('value' in data) resolve(data.value as never);
      else reject('failure' in data ? new ProxyError(data.failure) : new TypeError(data.mistake));
    };
    worker.postMessage({ proxyctl: name, input }, [port2]);
  }) as ReturnType<Calls[Name]>;
}
