// A request on the wire. Its framing is ours alone, so no header can make the site see a second request in a body.
import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Duplex, Readable } from 'node:stream';

export interface HttpRequest {
  /** Its scheme, host and port say where to connect. `ws:` and `wss:` will do. */
  url: URL;
  /** The default is the URL's path and query. */
  path?: string;
  method: string;
  /** Latin-1 byte strings, sent in this order and case. `Host` is added if it is missing. */
  headers: Record<string, string | string[] | undefined>;
  /** Sent in chunks, unless `headers` has a `Content-Length`. */
  body?: Readable;
  /** Asks for a WebSocket. */
  upgrade?: boolean;
  /** Called when no open connection can be reused. It may throw to refuse the dial. */
  beforeDial?(): void;
}

const OF_THE_HOP = new Set([
  'connection',
  'expect',
  'keep-alive',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);
const EXPECT_A_BODY = new Set(['POST', 'PUT', 'PATCH']);

export interface Wire {
  head: string;
  /** The body's, if it is known. */
  length: number | undefined;
  bindsLogin: boolean;
}

/** Throws Node's own errors for what HTTP does not allow. */
export function serialize(request: HttpRequest): Wire {
  const { url, method, headers, body, upgrade, path = url.pathname + url.search } = request;
  validateHeaderName(method);
  let [host, fields, bindsLogin] = [url.host, '', false];
  let length = body ? undefined : 0;
  for (const name in headers) {
    const [given, key] = [headers[name], name.toLowerCase()];
    if (given === undefined || OF_THE_HOP.has(key)) continue;
    validateHeaderName(name);
    for (const value of typeof given === 'string' ? [given] : given) {
      validateHeaderValue(name, value);
      if (key === 'authorization') bindsLogin ||= /^\s*(ntlm|negotiate)\b/i.test(value);
      if (key === 'host') host = value;
      else if (key !== 'content-length') fields += `${name}: ${value}\r\n`;
      else if (body && /^\d{1,15}$/.test(value)) length = Number(value);
    }
  }
  if (length === undefined) fields += 'Transfer-Encoding: chunked\r\n';
  else if (body || EXPECT_A_BODY.has(method)) fields += `Content-Length: ${length}\r\n`;
  const target = path.replace(/[^!-~\x80-\xff]+/g, (c) =>
    Buffer.from(c).toString('hex').replace(/../g, '%$&'),
  );
  const connection = upgrade ? 'Upgrade\r\nUpgrade: websocket' : 'keep-alive';
  return {
    head: `${method} ${target} HTTP/1.1\r\nHost: ${host}\r\nConnection: ${connection}\r\n${fields}\r\n`,
    length,
    bindsLogin,
  };
}

/**
 * Writes a body, and calls `done`, with an error if it broke off or is not of the `length` that was announced.
 * The function returned stops that, and lets the rest of the body run out, so that its sender can be answered.
 */
export function sendBody(
  body: Readable,
  socket: Duplex,
  length: number | undefined,
  done: (error?: Error) => void,
): () => void {
  let sent = 0;
  const mismatch = (): void => done(new Error('the request body is not of the length that it announced'));
  const resume = (): unknown => body.resume();
  const write = (chunk: Buffer): void => {
    if (chunk.length === 0) return;
    sent += chunk.length;
    if (length !== undefined && sent > length) return mismatch();
    socket.cork();
    if (length === undefined) socket.write(`${chunk.length.toString(16)}\r\n`);
    socket.write(chunk);
    if (length === undefined) socket.write('\r\n');
    socket.uncork();
    if (socket.writableNeedDrain) body.pause();
  };
  const end = (): void => {
    if (length === undefined) socket.write('0\r\n\r\n');
    else if (sent < length) return mismatch();
    done();
  };
  const close = (): void => void (body.readableEnded || done(new Error('the request body broke off')));
  socket.on('drain', resume);
  body.on('data', write).on('end', end).on('close', close).resume();
  if (body.readableEnded) process.nextTick(end);
  else if (body.destroyed) process.nextTick(close);
  return () => {
    socket.off('drain', resume);
    body.off('data', write).off('end', end).off('close', close).resume();
  };
}
