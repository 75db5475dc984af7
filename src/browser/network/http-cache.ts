// A private HTTP cache, as in RFC 9111 and Fetch. Like a browser's it is partitioned, so that no site can learn from
// it what another has loaded.
import CachePolicy from 'http-cache-semantics';
import { pick } from '../../web/headers.js';
import { includesCredentials } from '../../web/request.js';
import type { RawResponse } from '../transports/types.js';
import { discard } from './bodies.js';
import { bodyOf, MAX_BYTES, read, remove, write, type Stored, type StoredBody } from './cache-storage.js';
import type { ProxiedRequest, Route } from './fetch.js';

const MAX_ENTRY_BYTES = MAX_BYTES / 8;

interface Entry extends Stored {
  policy: CachePolicy.CachePolicyObject;
  response: Omit<RawResponse, 'body'>;
}

type Sent = Parameters<Route['send']>[0];

function put(key: string, policy: CachePolicy, response: Entry['response'], body: StoredBody): void {
  const entry: Entry = { key, policy: policy.toObject(), response, body, stored: Date.now() };
  write(entry);
}

/** Passes a body on, and gives its pieces once all have come. */
function copying(
  body: ReadableStream<Uint8Array>,
  done: (copy: StoredBody) => void,
): ReadableStream<Uint8Array> {
  let pieces: Uint8Array<ArrayBuffer>[] | undefined = [];
  let size = 0;
  return body.pipeThrough(
    new TransformStream({
      transform(piece, sink) {
        if ((size += piece.length) > MAX_ENTRY_BYTES) pieces = undefined;
        pieces?.push(piece as Uint8Array<ArrayBuffer>);
        sink.enqueue(piece);
      },
      flush: () => pieces && done(pieces),
    }),
  );
}

/** A cookie is set once, when it comes, and is kept in the jar alone. */
const withoutCookies = ({ status, statusText, headers, bodyId }: Entry['response']): Entry['response'] => ({
  bodyId,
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
      return { ...entry!.response, body: bodyOf(entry!) };
    if (entry && takesStale) return { ...entry.response, body: bodyOf(entry) };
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
      if (policy.timeToLive() > 0) put(key, policy, kept, entry.body);
      return { ...head, body: bodyOf(entry) };
    }
    const isUseful = policy.timeToLive() > 0 || 'etag' in kept.headers || 'last-modified' in kept.headers;
    if (mode === 'no-store') return response;
    if (!response.body || !policy.storable() || !isUseful) return (void remove([key]), response);
    const bodyId = crypto.randomUUID();
    return {
      ...response,
      bodyId,
      body: copying(response.body, (body) => put(key, policy, { ...kept, bodyId }, body)),
    };
  };
}
