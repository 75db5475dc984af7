// A private HTTP cache, as in RFC 9111 and Fetch. Like a browser's it is partitioned, so that no site can learn from
// it what another has loaded.
import CachePolicy from 'http-cache-semantics';
import { pick } from '../../web/headers.js';
import { includesCredentials } from '../../web/request.js';
import type { RawResponse } from '../transports/types.js';
import { discard } from './bodies.js';
import { inStore, openDatabase } from './database.js';
import type { ProxiedRequest, Route } from './fetch.js';

const NAME = 'proxyctl-http-cache-v1';
const MAX_BYTES = 256 * 1024 * 1024;
const MAX_ENTRY_BYTES = MAX_BYTES / 8;
/** What an entry counts beyond its body, which also bounds their number. */
const OVERHEAD_BYTES = 32 * 1024;
const SWEEP_MS = 60_000;

interface Stored {
  key: string;
  body: Blob;
  stored: number;
}

interface Entry extends Stored {
  policy: CachePolicy.CachePolicyObject;
  response: Omit<RawResponse, 'body'>;
}

type Sent = Parameters<Route['send']>[0];

const inEntries = <T = undefined>(work: (store: IDBObjectStore) => IDBRequest<T> | void): Promise<T> =>
  inStore(openDatabase(NAME, ['responses']), 'responses', work);

let keys: Promise<Set<IDBValidKey>> | undefined;
let sweeping: ReturnType<typeof setTimeout> | undefined;

/** So that a miss costs no trip to the disk. */
const storedKeys = (): Promise<Set<IDBValidKey>> =>
  (keys ??= inEntries((store) => store.getAllKeys()).then(
    (all) => new Set(all),
    () => new Set(),
  ));

async function remove(stale: string[]): Promise<void> {
  const known = await storedKeys();
  const held = stale.filter((key) => known.delete(key));
  if (held.length > 0) await inEntries((store) => held.forEach((key) => store.delete(key))).catch(() => {});
}

async function sweep(): Promise<void> {
  sweeping = undefined;
  let bytes = 0;
  const entries = (await inEntries<Stored[]>((store) => store.getAll())).sort((a, b) => b.stored - a.stored);
  const over = entries.filter(({ body }) => (bytes += body.size + OVERHEAD_BYTES) > MAX_BYTES);
  await inEntries((store) => over.forEach(({ key }) => store.delete(key)));
}

async function write(entry: Stored): Promise<void> {
  (await storedKeys()).add(entry.key);
  await inEntries((store) => void store.put(entry, entry.key)).catch(() => {});
  sweeping ??= setTimeout(() => sweep().catch(() => {}), SWEEP_MS);
}

async function read<T extends Stored>(key: string): Promise<T | undefined> {
  if (!(await storedKeys()).has(key)) return undefined;
  return inEntries<T | undefined>((store) => store.get(key)).catch(() => undefined);
}

function put(key: string, policy: CachePolicy, response: Entry['response'], body: Blob): Promise<void> {
  const entry: Entry = { key, policy: policy.toObject(), response, body, stored: Date.now() };
  return write(entry);
}

/** Keeps what is made from a response, in the same space. The key has to name all that it is made from. */
export async function remembered(name: string, make: () => Promise<string>): Promise<string> {
  const key = `made ${name}`;
  const kept = await (await read(key))?.body.text().catch(() => undefined);
  if (kept !== undefined) return kept;
  const text = await make();
  void write({ key, body: new Blob([text]), stored: Date.now() });
  return text;
}

/** Passes a body on, and gives a copy once all of it has come. */
function copying(body: ReadableStream<Uint8Array>, done: (copy: Blob) => void): ReadableStream<Uint8Array> {
  let chunks: Uint8Array<ArrayBuffer>[] | undefined = [];
  let size = 0;
  return body.pipeThrough(
    new TransformStream({
      transform(chunk, sink) {
        if ((size += chunk.length) > MAX_ENTRY_BYTES) chunks = undefined;
        chunks?.push(chunk.slice());
        sink.enqueue(chunk);
      },
      flush: () => chunks && done(new Blob(chunks)),
    }),
  );
}

/** A cookie is set once, when it comes, and is kept in the jar alone. */
const withoutCookies = ({ status, statusText, headers }: Entry['response']): Entry['response'] => ({
  status,
  statusText,
  headers: pick(headers, (name) => name !== 'set-cookie'),
});

/** The library reads each header as one string. */
const forPolicy = ({ status, headers }: Entry['response']): CachePolicy.Response => ({
  status,
  headers: Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, [value].flat().join(', ')]),
  ),
});

/** What was fetched with a login must not answer a request that may be read because it has none. */
function keyOf({ url }: Sent, { client }: ProxiedRequest, hasCredentials: boolean): string {
  return [client!.ancestors.at(-1) ?? '', client!.origin, hasCredentials, url.href.split('#', 1)[0]].join(
    ' ',
  );
}

/** `send` behind the cache. `mode` is the request's cache mode in Fetch. */
export function cached(send: Route['send'], mode: RequestCache): Route['send'] {
  return async (request, cause) => {
    const { url, method, headers } = request;
    if (!cause.client || cause.client.origin === 'null') return send(request, cause);
    if (!/^(GET|HEAD|OPTIONS)$/.test(method))
      await remove([true, false].map((has) => keyOf(request, cause, has)));
    if (method !== 'GET' || Object.keys(headers).some((name) => /^(range$|if-)/.test(name)))
      return send(request, cause);

    const key = keyOf(
      request,
      cause,
      includesCredentials(cause) && Boolean(headers.cookie ?? headers.authorization),
    );
    const skips = mode === 'no-store' || mode === 'reload';
    const directives: Sent['headers'] | false = skips
      ? { pragma: 'no-cache', 'cache-control': 'no-cache' }
      : mode === 'no-cache' && { 'cache-control': 'max-age=0' };
    const asked = { url: url.pathname + url.search, method, headers: { ...directives, ...headers } };
    const entry = skips ? undefined : await read<Entry>(key);
    const old = entry && CachePolicy.fromObject(entry.policy);
    const takesStale = mode === 'force-cache' || mode === 'only-if-cached';
    if (old?.satisfiesWithoutRevalidation(asked) && mode !== 'no-cache')
      return { ...entry!.response, body: entry!.body.stream() };
    if (entry && takesStale) return { ...entry.response, body: entry.body.stream() };
    if (mode === 'only-if-cached') throw new TypeError('It is not in the cache.');

    const validators =
      old && pick(old.revalidationHeaders(asked) as Sent['headers'], (name) => name.startsWith('if-'));
    const response = await send({ ...request, headers: { ...asked.headers, ...validators } }, cause);
    const isUnchanged = entry && response.status === 304;
    const fresher =
      isUnchanged && pick(response.headers, (name) => !/^content-(length|encoding|type)$/.test(name));
    const head = fresher
      ? { ...entry!.response, headers: { ...entry!.response.headers, ...fresher } }
      : response;
    const kept = withoutCookies(head);
    const varied = /cookie|authorization/i.test(String(kept.headers.vary));
    const policy = new CachePolicy(
      { ...asked, headers: pick(headers, (name) => varied || name !== 'cookie') },
      forPolicy(kept),
      { shared: false },
    );
    if (isUnchanged) {
      discard(response);
      if (policy.timeToLive() > 0) void put(key, policy, kept, entry.body);
      return { ...head, body: entry.body.stream() };
    }
    const isUseful = policy.timeToLive() > 0 || 'etag' in kept.headers || 'last-modified' in kept.headers;
    if (mode === 'no-store') return response;
    if (!response.body || !policy.storable() || !isUseful) return (void remove([key]), response);
    return { ...response, body: copying(response.body, (body) => void put(key, policy, kept, body)) };
  };
}

export async function clearHttpCache(): Promise<void> {
  await inEntries((store) => store.clear()).catch(() => {});
  keys = undefined;
}
