import { libcurl } from 'libcurl.js';
import { parseHead } from '../../protocol/http-head.js';
import { fromUtf8Bytes, isomorphicDecode } from '../../web/bytes.js';
import { brotliDecoder } from './brotli.js';
import { collectHeaders, hasBody } from './headers.js';
import { createHttpClient } from './http1.js';
import type { BufferedRequest, ByteStream, CoreOptions, Dial, RawResponse, TlsCore } from './types.js';

type Session = InstanceType<typeof libcurl.HTTPSession>;

/** Less than one TLS record, which is all that libcurl sends for one call. */
const TLS_WRITE = 8192;

/** libcurl.js has one socket class for all its sessions, so each session says whose turn it is. */
let turn: { dial: Dial; wake(): void };

/** What Emscripten takes for a TCP socket: something shaped like a WebSocket. */
class TcpSocket {
  readonly CONNECTING = 0;
  readonly OPEN = 1;
  readonly CLOSING = 2;
  readonly CLOSED = 3;
  readyState = 1;
  onmessage?: (event: { data: ArrayBufferLike }) => void;
  readonly #stream: ByteStream;

  constructor(url: string) {
    const { dial, wake } = turn;
    const [, host = '', port] = /\/\[?([^/]*?)\]?:(\d+)$/.exec(url) ?? [];
    this.#stream = dial(host, Number(port), {
      data: (bytes) => {
        this.onmessage?.({ data: bytes.slice().buffer });
        wake();
      },
      close: () => {
        this.readyState = this.CLOSED;
        wake();
      },
    });
  }

  send(data: ArrayBuffer): void {
    this.#stream.write(new Uint8Array(data));
  }

  close(): void {
    this.readyState = this.CLOSED;
    this.#stream.close();
  }
}

/** libcurl.js writes headers as UTF-8, and so would encode each of their bytes once more. */
const asText = (headers: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, fromUtf8Bytes(value) ?? value]));

const failure = (code: number): Error =>
  Object.assign(new Error(`curl error ${code}: ${libcurl.get_error_string(code)}`), { code });
/** CURLE_UNSUPPORTED_PROTOCOL and CURLE_WEIRD_SERVER_REPLY: curl has got a response, and will not read it. */
const REFUSALS = new Set<unknown>([1, 8]);

/** Makes a kind of session dial through `dial`, and run as soon as data arrives and not at its next poll. */
function dialing<T extends typeof libcurl.HTTPSession | typeof libcurl.TLSSocket>(Base: T, dial: Dial): T {
  const take = (session: Session): void => {
    turn = {
      dial,
      wake: () => void (session.session_ptr && session.active_requests && session.event_loop_func()),
    };
  };
  return class extends (Base as typeof libcurl.HTTPSession) {
    override start_request(handle: number): void {
      take(this);
      super.start_request(handle);
    }
    override event_loop_func(): void {
      take(this);
      super.event_loop_func();
    }
  } as T;
}

/**
 * The session's own `fetch` holds the headers back until the first byte of the body, throws on a 304,
 * and ends a broken download as if it were whole. So the callbacks are ours.
 */
function request(
  session: Session,
  { url, method, headers, body, signal }: BufferedRequest,
): Promise<RawResponse> {
  return new Promise((resolve, reject) => {
    let head = '';
    let responded = false;
    let over = false;
    let release: (code: number) => void;
    let sink: ReadableStreamDefaultController<Uint8Array>;

    const end = (error?: unknown): void => {
      if (over) return;
      over = true;
      signal?.removeEventListener('abort', abort);
      reject(error ?? new Error('The site sent no response.'));
      if (error) sink.error(error);
      else sink.close();
      release(0);
    };
    // libcurl.js would go on polling for a request that was taken away from it, and keep its callbacks.
    const id = session.last_request_id;
    const abandon = (error: unknown): void => {
      if (over) return;
      session.active_requests--;
      end(error);
      // Behind the timer on which it removes the request.
      setTimeout(() => delete session.request_callbacks[id], 1);
    };
    const abort = (): void => abandon(signal?.reason);
    const stream = new ReadableStream<Uint8Array>({
      start: (controller) => void (sink = controller),
      cancel: () => abandon(new Error('The response was cancelled.')),
    });

    const onHeader = (line: Uint8Array): void => {
      head += isomorphicDecode(line);
      if (responded || !/\n\r?\n$/.test(head)) return;
      try {
        const { status, statusText, headers } = parseHead(head);
        head = '';
        if (status < 200) return;
        responded = true;
        resolve({
          status,
          statusText,
          headers: collectHeaders(Object.entries(headers)),
          body: hasBody(method, status) ? stream : null,
        });
      } catch (error) {
        return abandon(error);
      }
      // To libcurl this HEAD is a custom method, whose body it would wait for.
      if (method === 'HEAD') abandon(undefined);
    };
    session.stream_response = (href, _onHeaders, finish) => {
      release = finish;
      const onEnd = (code: number): void => {
        if (over) session.active_requests++;
        end(code ? failure(code) : undefined);
      };
      return session.create_request(href, (chunk) => void (over || sink.enqueue(chunk)), onEnd, onHeader);
    };

    const params = {
      method,
      // An empty value takes away a header that curl would add.
      headers: { ...(body && { 'content-type': '', expect: '' }), ...asText(headers) },
      redirect: 'manual',
    };
    signal?.addEventListener('abort', abort);
    session.request_async(url.href, params, body).catch(reject);
  });
}

let loading: Promise<void> | undefined;

export async function createCore({ dial, locate }: CoreOptions): Promise<TlsCore> {
  await (loading ??= libcurl.load_wasm(locate('libcurl/libcurl.wasm'))?.catch((error: unknown) => {
    loading = undefined;
    throw error;
  }));
  libcurl.transport = TcpSocket;
  libcurl.set_websocket('ws://relay.invalid/');
  const session = new (dialing(libcurl.HTTPSession, dial))();
  const TlsSocket = dialing(libcurl.TLSSocket, dial);

  const connectTls: TlsCore['connectTls'] = (host, port, events) =>
    new Promise((resolve, reject) => {
      const socket = new TlsSocket(host, port);
      socket.onmessage = events.data;
      socket.onerror = (code) => reject(failure(code));
      socket.onopen = () => {
        socket.onerror = socket.onclose = events.close;
        resolve({
          write(bytes) {
            for (let at = 0; at < bytes.length; at += TLS_WRITE)
              socket.send(bytes.subarray(at, at + TLS_WRITE));
          },
          close() {
            socket.onclose = () => {};
            socket.close();
          },
        });
      };
    });
  const decodeBrotli = brotliDecoder(async (url, dial) => {
    const own = new (dialing(libcurl.HTTPSession, dial))();
    const { body } = await request(own, { url, method: 'GET', headers: {}, body: null });
    return body!.pipeThrough(new TransformStream({ flush: () => void setTimeout(() => own.close(), 10) }));
  });
  const overHttp1 = createHttpClient({ dial, connectTls, decodeBrotli });
  const odd = new Set<string>();

  return {
    connectTls,
    // curl is for HTTP/2, which only HTTPS has.
    async request(outgoing) {
      const { url, method } = outgoing;
      if (url.protocol === 'http:' || odd.has(url.origin)) return overHttp1(outgoing);
      return request(session, outgoing).catch((error: { code?: unknown }) => {
        if (!REFUSALS.has(error?.code)) throw error;
        odd.add(url.origin);
        return method === 'GET' || method === 'HEAD' ? overHttp1(outgoing) : Promise.reject(error);
      });
    },
  };
}
