import type { WorkerStart } from '../../messages.js';
import { here, mustResolve, nextId, send } from '../context.js';
import { hookConstructor, hookMethod, imitate } from '../../../../runtime/hook.js';
import { objectUrl } from '../blob-urls.js';
import { fire } from '../natives.js';

const BOOT =
  'onmessage = ({ data, ports }) => { onmessage = null; Function(data.runtime)().start(ports[0], data) }';

/** The page's blobs by their addresses. A page may revoke one as soon as it has made a worker from it. */
const blobs = new Map<string, unknown>();
const ids = new WeakMap<Worker, number>();
let bootUrl: string | undefined;

export function installWorkers(): void {
  if (!Worker) return;

  function spawn(
    create: (url: string, options: WorkerOptions) => Worker,
    given: unknown,
    options: WorkerOptions = {},
    shared = false,
  ): Worker {
    const url = mustResolve(given);
    if (url.protocol.startsWith('http') && url.origin !== here.origin) {
      throw new DOMException(
        `The script at '${url}' cannot be accessed from origin '${here.origin}'.`,
        'SecurityError',
      );
    }
    // Always a classic worker: a module worker cannot start in an opaque origin, but it can import one.
    const worker = create((bootUrl ??= objectUrl(new Blob([BOOT], { type: 'text/javascript' }))), {
      name: options.name,
    });
    const { port1, port2 } = new MessageChannel();
    const { runtime, origin } = here;
    const blob = blobs.get(url.href) as Blob | undefined;
    const start: WorkerStart = {
      runtime,
      origin,
      url: url.href,
      module: options.type === 'module',
      shared,
      blob,
    };
    ids.set(worker, nextId());
    send({ type: 'worker', id: ids.get(worker)!, port: port1 }, [port1]);
    worker.postMessage(start, [port2]);
    return worker;
  }

  /** It is shared only within one document. */
  class LocalSharedWorker extends EventTarget {
    static readonly #running = new Map<string, Worker>();
    readonly port: MessagePort;

    constructor(url: unknown, given?: string | WorkerOptions) {
      super();
      const options = typeof given === 'string' ? { name: given } : given;
      const key = `${mustResolve(url)} ${options?.name ?? ''}`;
      const running = LocalSharedWorker.#running;
      if (!running.has(key))
        running.set(
          key,
          spawn((...args) => new Worker(...args), url, options, true),
        );
      const { port1, port2 } = new MessageChannel();
      this.port = port1;
      running.get(key)!.addEventListener('error', () => fire(this, 'error'));
      running.get(key)!.postMessage('', [port2]);
    }
  }

  hookMethod(URL, 'createObjectURL', (_, [blob], native) => {
    const url: string = native(blob);
    blobs.set(url, blob);
    return url;
  });
  hookMethod(URL, 'revokeObjectURL', (_, [url], native) => (blobs.delete(url), native(url)));
  hookConstructor(globalThis, 'Worker', ([url, options], native) => spawn(native, url, options));
  hookMethod(
    Worker.prototype,
    'terminate',
    (worker, _, native) => (send({ type: 'abort', id: ids.get(worker)! }), native()),
  );
  if ('SharedWorker' in globalThis) imitate('SharedWorker', LocalSharedWorker, [], ['error']);
}
