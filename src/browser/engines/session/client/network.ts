// What pages and workers share: requests, and the stores that are kept by origin.
import { storagePrefix } from '../frame-hooks.js';
import type { Loose, SharedInternals } from './hammerhead.js';
import { allowSubclasses, hookArguments, hookProperty, hookResult } from './hooks.js';
import type { Urls } from './urls.js';

const AUTHORIZATION = /^(proxy-)?authorization$/i;

export function adaptFetch({ FetchSandbox, nativeMethods }: SharedInternals): void {
  const { processArguments, processInit } = FetchSandbox;
  FetchSandbox.processArguments = (args: Loose[]) => {
    // It edits the page's own object. The server needs the Referer.
    if (args[1] && !(args[1] instanceof Request)) args[1] = Object.create(args[1]);
    if (args[1]?.referrerPolicy && !(args[1] instanceof Request))
      Object.defineProperty(args[1], 'referrerPolicy', { value: '' });
    if (!(args[0] instanceof Request)) return processArguments(args);
    // The URL carries `credentials`. For a new value, hammerhead would keep nothing of a Request but that.
    const [request, init] = args;
    if (init) processInit(init);
    if (
      !init?.credentials ||
      init.credentials === request.credentials ||
      !/^(GET|HEAD)$/.test(request.method)
    )
      return;
    const changed = [request.url, { credentials: init.credentials }];
    processArguments(changed);
    args[0] = new nativeMethods.Request(changed[0], request);
    if (!init.headers)
      processInit(Object.defineProperty(init, 'headers', { value: request.headers, configurable: true }));
  };
  FetchSandbox.processInit = (init: Loose) => {
    if (!init.headers || init instanceof Request) return init;
    Object.defineProperty(init, 'headers', {
      value: new Headers(init.headers),
      writable: true,
      configurable: true,
    });
    return processInit(init);
  };
}

/** After hammerhead's own hooks. */
export function hookNetwork(urls: Urls): void {
  for (const name of ['XMLHttpRequest', 'Request', 'Blob', 'Image', 'FontFace']) allowSubclasses(name);
  // Its `set` marks the value as the page's own.
  hookResult(Headers.prototype, 'append', (_, headers, [name]) => {
    if (AUTHORIZATION.test(name)) headers.set(name, headers.get(name));
  });
  hookArguments(globalThis, 'WebSocket', (args) => {
    if (args.length > 0) args[0] = urls.encode(args[0], { resourceType: 'w' });
  });
  hookArguments(globalThis, 'EventSource', (args) => {
    if (args.length > 0) args[0] = urls.encode(args[0], { resourceType: 'e' });
  });
  hookProperty(WebSocket.prototype, 'url', { get: (url) => urls.decode(url).replace(/^http/, 'ws') });
  hookProperty(globalThis.EventSource?.prototype, 'url', { get: (url) => urls.decode(url) });
  hookProperty(PerformanceEntry.prototype, 'name', { get: (name) => urls.decode(name) });
  hookArguments(Performance.prototype, 'getEntriesByName', (args) => {
    const entries = performance.getEntries().filter(({ name }) => name === args[0]);
    if (entries[0]) args[0] = entries[0].toJSON().name;
  });
  // These would connect around the proxy, and no content policy stops the first.
  for (const name of ['RTCPeerConnection', 'webkitRTCPeerConnection', 'WebTransport'])
    Reflect.deleteProperty(globalThis, name);
}

/** Every site runs on our origin, so each name that it stores under gets its session and origin in front. */
export function separateNames(urls: Urls): void {
  const prefix = storagePrefix(urls.settings.id, urls.here.origin);
  const add = (args: Loose[]): void => void (args.length > 0 && (args[0] = prefix + args[0]));
  const isOwn = (name: string): boolean => name.startsWith(prefix);
  const strip = (name: string): string => (isOwn(name) ? name.slice(prefix.length) : name);
  const { CacheStorage, Cache, LockManager, StorageManager } = globalThis as Loose;

  for (const name of ['open', 'deleteDatabase']) hookArguments(IDBFactory.prototype, name, add);
  hookProperty(IDBDatabase.prototype, 'name', { get: strip });
  hookResult(IDBFactory.prototype, 'databases', async (all: Promise<IDBDatabaseInfo[]>) =>
    (await all).filter(({ name }) => isOwn(name!)).map((one) => ({ ...one, name: strip(one.name!) })),
  );

  hookArguments(globalThis, 'BroadcastChannel', add);
  hookProperty(BroadcastChannel.prototype, 'name', { get: strip });
  hookArguments(LockManager?.prototype, 'request', add);
  hookProperty(globalThis.Lock?.prototype, 'name', { get: strip });
  hookResult(StorageManager?.prototype, 'getDirectory', async (root: Promise<FileSystemDirectoryHandle>) =>
    (await root).getDirectoryHandle(encodeURIComponent(prefix), { create: true }),
  );

  if (!CacheStorage) return;
  for (const name of ['open', 'has', 'delete']) hookArguments(CacheStorage.prototype, name, add);
  hookResult(CacheStorage.prototype, 'keys', async (all: Promise<string[]>) =>
    (await all).filter(isOwn).map(strip),
  );
  CacheStorage.prototype.match = async function (request: Request, options?: MultiCacheQueryOptions) {
    for (const name of await this.keys()) {
      const found =
        (options?.cacheName ?? name) === name && (await (await this.open(name)).match(request, options));
      if (found) return found;
    }
    return undefined;
  };
  const asRequest = (input: unknown): unknown =>
    input === undefined || input instanceof Request ? input : new Request(String(input));
  for (const name of ['match', 'matchAll', 'add', 'put', 'delete', 'keys']) {
    hookArguments(Cache.prototype, name, (args) => args.length > 0 && (args[0] = asRequest(args[0])));
  }
  hookArguments(Cache.prototype, 'addAll', (args) => (args[0] = Array.from(args[0], asRequest)));
}
