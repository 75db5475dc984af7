// Browsers offer scripts no Brotli decoder. Each TLS library has one, reached only through its HTTP client.
import { isomorphicEncode } from '../../web/bytes.js';
import type { Dial } from './types.js';

type Body = ReadableStream<Uint8Array>;

const HEAD = 'HTTP/1.1 200 OK\r\ncontent-encoding: br\r\nconnection: close\r\n\r\n';

/** `get` fetches a URL with such a client. What it dials is a server in memory, which serves the body. */
export function brotliDecoder(get: (url: URL, dial: Dial) => Promise<Body>): (body: Body) => Body {
  return (body) => {
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
    const stop = new AbortController();
    const dial: Dial = (_host, _port, { data, close }) => {
      let started = false;
      const serve = (): Promise<void> => {
        data(isomorphicEncode(HEAD));
        return body.pipeTo(new WritableStream({ write: data }), stop).catch((error) => stop.abort(error));
      };
      return {
        write() {
          // Later, since the client is in the middle of its write.
          if (!started) void Promise.resolve().then(serve).then(close);
          started = true;
        },
        close() {},
      };
    };
    get(new URL('http://memory.invalid/'), dial)
      .then((decoded) => decoded.pipeTo(writable, stop))
      .catch((error: unknown) => (stop.abort(error), writable.locked ? undefined : writable.abort(error)));
    return readable;
  };
}
