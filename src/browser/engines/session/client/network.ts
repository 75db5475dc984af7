// What pages and workers share: requests, and the stores that are kept by origin.
import { partitionChannels } from '../../../runtime/channels.js';
import { asHttp, isHttp } from '../../../../web/url.js';
import {
  hookArguments,
  hookConstructor,
  hookMethod,
  hookProperty,
  hookResult,
  removeApi,
} from '../../../runtime/hook.js';
import { storagePrefix } from '../frame-hooks.js';
import type { Loose } from './hammerhead.js';
import { hookFetch, hookXhr, NativeRequest } from './requests.js';
import type { Urls } from './urls.js';

export function hookNetwork(urls: Urls): void {
  hookFetch(urls);
  hookXhr(urls);
  hookConstructor(globalThis, 'WebSocket', (args, native) => {
    const url = args.length > 0 ? urls.resolveUtf8(`${args[0]}`) : undefined;
    if (url && isHttp(asHttp(url))) args[0] = urls.encode(asHttp(url), { flags: 'w' }).replace('http', 'ws');
    return native(...args);
  });
  hookConstructor(globalThis, 'EventSource', (args, native) => {
    const credentials = args[1]?.withCredentials ? 'include' : undefined;
    if (args.length > 0) args[0] = urls.encode(args[0], { flags: 'a', credentials });
    return native(...args);
  });
  const decoded = { get: (_: unknown, native: () => string) => urls.decode(native()) };
  hookProperty(WebSocket.prototype, 'url', {
    get: (_, native) => urls.decode(native()).replace(/^http/, 'ws'),
  });
  hookProperty(globalThis.EventSource?.prototype, 'url', decoded);
  for (const name of ['url', 'referrer']) hookProperty(Request.prototype, name, decoded);
  hookProperty(PerformanceEntry.prototype, 'name', decoded);
  hookArguments(Performance.prototype, 'getEntriesByName', (args) => {
    const entries = performance.getEntries().filter(({ name }) => name === args[0]);
    if (entries[0]) args[0] = entries[0].toJSON().name;
  });
  // These would connect around the proxy, and no content policy stops the first.
  for (const name of ['RTCPeerConnection', 'webkitRTCPeerConnection', 'WebTransport'])
    removeApi(globalThis, name);
}

/** Every site runs on our origin, so each name that it stores under gets its session and origin in front. */
export function separateNames(urls: Urls): void {
  const prefix = storagePrefix(urls.settings.id, urls.here.origin);
  const add = (args: Loose[]): void => void (args.length > 0 && (args[0] = prefix + args[0]));
  const isOwn = (name: string): boolean => name.startsWith(prefix);
  const strip = (name: string): string => (isOwn(name) ? name.slice(prefix.length) : name);
  const stripped = { get: (_: unknown, native: () => string) => strip(native()) };
  const { CacheStorage, Cache, StorageManager } = globalThis as Loose;

  for (const name of ['open', 'deleteDatabase']) hookArguments(IDBFactory.prototype, name, add);
  hookProperty(IDBDatabase.prototype, 'name', stripped);
  hookResult(IDBFactory.prototype, 'databases', async (all: Promise<IDBDatabaseInfo[]>) =>
    (await all).filter(({ name }) => isOwn(name!)).map((one) => ({ ...one, name: strip(one.name!) })),
  );

  partitionChannels(globalThis, () => prefix);
  hookProperty(globalThis.FileSystemHandle?.prototype, 'name', {
    get: (_, native) => (native() === encodeURIComponent(prefix) ? '' : native()),
  });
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
  // Entries are stored under Rammerhead's URL for a fetch.
  const keyOf = (input: RequestInfo): Request => {
    const { url, method, headers } = input instanceof NativeRequest ? input : new Request(input);
    const { origin } = urls.here;
    const from =
      new URL(url).origin === origin
        ? ''
        : `!${encodeURIComponent(origin.replace(/^http(s?):\/\//, (_, s) => s && 's*'))}`;
    return new NativeRequest(isHttp(new URL(url)) ? urls.format(new URL(url), `!a!1${from}`) : url, {
      method,
      headers,
    });
  };
  for (const name of ['match', 'matchAll', 'put', 'delete', 'keys'])
    hookMethod(Cache.prototype, name, async (_, [input, ...rest], native) =>
      native(input && keyOf(input), ...rest),
    );
  const addAll = async (cache: Cache, inputs: RequestInfo[]): Promise<void> => {
    const responses = await Promise.all(inputs.map((input) => fetch(input)));
    if (responses.some(({ ok }) => !ok)) throw new TypeError('Request failed');
    await Promise.all(responses.map((response, index) => cache.put(inputs[index]!, response)));
  };
  hookMethod<Cache>(Cache.prototype, 'add', (cache, [input]) => addAll(cache, [input]));
  hookMethod<Cache>(Cache.prototype, 'addAll', async (cache, [inputs]) => addAll(cache, [...inputs]));
}
