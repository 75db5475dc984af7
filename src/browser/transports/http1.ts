// An HTTP/1.1 client on streams of bytes. Those of epoxy and libcurl refuse responses that browsers take.
import { ResponseParser } from '../../protocol/http-response.js';
import { items } from '../../web/headers.js';
import { collectHeaders, hasBody, requestHead } from './headers.js';
import { endpoint } from './relay.js';
import type { BufferedRequest, ByteEvents, ByteStream, Dial, RawResponse, TlsCore } from './types.js';

/** For each origin, as in browsers. */
const CONNECTIONS = 6;
/** A site that speaks HTTP/2 to browsers may keep more responses open than that, so no request waits for long. */
const QUEUE_MS = 1500;
const IDLE_MS = 30_000;

type Body = ReadableStream<Uint8Array>;

export interface HttpClientParts {
  dial: Dial;
  connectTls: TlsCore['connectTls'];
  decodeBrotli(body: Body): Body;
}

interface Connection {
  stream: ByteStream;
  events: ByteEvents;
}

interface Pool {
  idle: Set<Connection>;
  busy: number;
  queue: Set<() => void>;
}

/** A connection that had been idle was closed before any response, so the site has not seen the request. */
class StaleConnection extends Error {}

/** Sends one request. `done` hears whether the connection can take another. */
function exchange(
  connection: Connection,
  { url, method, headers, body, signal }: BufferedRequest,
  isReused: boolean,
  decode: (body: Body, coding: string) => Body,
  done: (keepAlive: boolean) => void,
): Promise<RawResponse> {
  return new Promise((resolve, reject) => {
    const parser = new ResponseParser({
      method,
      secure: url.protocol === 'https:',
      allowsHeadless: !url.port,
    });
    let sink: ReadableStreamDefaultController<Uint8Array>;
    let [heard, responded, over] = [false, false, false];
    const end = (keepAlive: boolean, error?: unknown): void => {
      if (over) return;
      over = true;
      signal?.removeEventListener('abort', abort);
      if (error) sink.error(error);
      else sink.close();
      reject(error);
      done(keepAlive);
    };
    const abort = (): void => end(false, signal?.reason);
    const raw = new ReadableStream<Uint8Array>({
      start: (controller) => void (sink = controller),
      cancel: () => end(false, new Error('The response was cancelled.')),
    });

    function step(read: () => Uint8Array | void, isOpen: boolean): void {
      try {
        const bytes = read();
        if (bytes?.length) sink.enqueue(bytes.slice());
      } catch (error) {
        return end(false, isReused && !heard ? new StaleConnection() : error);
      }
      if (parser.head && !responded) {
        responded = true;
        const { status, statusText, headers } = parser.head;
        const codings = headers['content-length'] === '0' ? [] : items(headers['content-encoding']);
        const body = hasBody(method, status) ? codings.reduceRight(decode, raw) : null;
        resolve({ status, statusText, headers: collectHeaders(Object.entries(headers)), body });
      }
      if (parser.isDone) end(isOpen && parser.head!.keepAlive && parser.rest.length === 0);
    }

    connection.events = {
      data: (bytes) => ((heard = true), step(() => parser.feed(bytes), true)),
      close: () => step(() => parser.finish(), false),
    };
    if (signal?.aborted) return abort();
    signal?.addEventListener('abort', abort);
    const length = body && { 'content-length': String(body.length) };
    connection.stream.write(
      requestHead(method, url, {
        connection: 'keep-alive',
        ...headers,
        'accept-encoding': headers.range ? 'identity' : 'gzip, deflate, br',
        ...length,
      }),
    );
    if (body) connection.stream.write(body);
  });
}

export function createHttpClient({
  dial,
  connectTls,
  decodeBrotli,
}: HttpClientParts): (request: BufferedRequest) => Promise<RawResponse> {
  const pools = new Map<string, Pool>();

  function decode(body: Body, coding: string): Body {
    const name = coding.toLowerCase().replace(/^x-/, '');
    if (name !== 'gzip' && name !== 'deflate') return name === 'br' ? decodeBrotli(body) : body;
    return body.pipeThrough(new DecompressionStream(name) as ReadableWritablePair);
  }

  function turnIn(pool: Pool): Promise<void> {
    return new Promise((resolve) => {
      const go = (): void => void (pool.queue.delete(go) && (pool.busy++, resolve()));
      pool.queue.add(go);
      if (pool.busy < CONNECTIONS) go();
      else setTimeout(go, QUEUE_MS);
    });
  }

  function keep(pool: Pool, connection: Connection): void {
    const events = { data: drop, close: drop };
    function drop(): void {
      if (connection.events === events && pool.idle.delete(connection)) connection.stream.close();
    }
    connection.events = events;
    pool.idle.add(connection);
    setTimeout(drop, IDLE_MS);
  }

  async function connect(url: URL): Promise<Connection> {
    const connection = { events: { data() {}, close() {} } } as unknown as Connection;
    connection.stream = await (url.protocol === 'https:' ? connectTls : dial)(...endpoint(url), {
      data: (bytes) => connection.events.data(bytes),
      close: () => connection.events.close(),
    });
    return connection;
  }

  return async function send(request): Promise<RawResponse> {
    const { url, signal } = request;
    const pool = pools.get(url.origin) ?? { idle: new Set(), busy: 0, queue: new Set() };
    pools.set(url.origin, pool);
    await turnIn(pool);
    const release = (): void => {
      pool.busy--;
      if (pool.busy < CONNECTIONS) pool.queue.values().next().value?.();
    };
    const idle = [...pool.idle].at(-1);
    pool.idle.delete(idle!);
    const opening = idle ? Promise.resolve(idle) : connect(url);
    const connection = await new Promise<Connection>((resolve, reject) => {
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      void opening.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
    }).catch((error: unknown) => {
      opening.then(
        ({ stream }) => stream.close(),
        () => {},
      );
      release();
      throw error;
    });
    return exchange(connection, request, idle !== undefined, decode, (keepAlive) => {
      if (keepAlive) keep(pool, connection);
      else connection.stream.close();
      release();
    }).catch((error: unknown) => (error instanceof StaleConnection ? send(request) : Promise.reject(error)));
  };
}
