import type { Needed, WorkerStart } from '../../messages.js';
import { here, mustResolve, nextId, send } from '../context.js';
import { hookConstructor, hookMethod, imitate, original } from '../../../../runtime/hook.js';
import { objectUrl } from '../blob-urls.js';
import { fire } from '../natives.js';
import { WorkerRuns, type Run } from '../worker-runs.js';

const BOOT =
  'onmessage = ({ data, ports }) => { onmessage = null; Function(data.runtime)().start(ports[0], data) }';

/** The page's blobs by their URLs. A page may revoke one as soon as it has made a worker from it. */
const blobs = new Map<string, unknown>();
const runs = new WeakMap<Worker, WorkerRuns>();
let bootUrl: string | undefined;

export function installWorkers(): void {
  if (!Worker) return;
  const [post, terminate] = [
    original(Worker.prototype, 'postMessage'),
    original(Worker.prototype, 'terminate'),
  ];

  function spawn(
    create: (url: string, options: WorkerOptions) => Worker,
    given: unknown,
    options: WorkerOptions | null = {},
    shared = false,
  ): Worker {
    const url = mustResolve(given);
    if (url.protocol.startsWith('http') && url.origin !== here.origin) {
      throw new DOMException(
        `The script at '${url}' cannot be accessed from origin '${here.origin}'.`,
        'SecurityError',
      );
    }
    const { runtime, origin } = here;
    const blob = blobs.get(url.href) as Blob | undefined;
    const start = (needed: Needed[]): Run => {
      bootUrl ??= objectUrl(new Blob([BOOT], { type: 'text/javascript' }));
      // Always a classic worker: a module worker cannot start in an opaque origin, but it can import one.
      const worker = create(bootUrl, { name: options?.name });
      const { port1, port2 } = new MessageChannel();
      const module = options?.type === 'module';
      const id = nextId();
      send({ type: 'worker', id, port: port1 }, [port1]);
      post(worker, { runtime, origin, url: url.href, module, shared, blob, needed } satisfies WorkerStart, [
        port2,
      ]);
      return { worker, stop: () => (send({ type: 'abort', id }), terminate(worker)) };
    };
    const made = new WorkerRuns(start);
    runs.set(made.worker, made);
    return made.worker;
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
  hookMethod(Worker.prototype, 'postMessage', (worker, [data, options]) =>
    runs.get(worker)!.post(data, [...(options?.[Symbol.iterator] ? options : (options?.transfer ?? []))]),
  );
  hookMethod(Worker.prototype, 'terminate', (worker) => runs.get(worker)!.stop());
  if ('SharedWorker' in globalThis) imitate('SharedWorker', LocalSharedWorker, [], ['error']);
}
