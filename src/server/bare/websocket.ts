// WebSockets of Bare 3: the first message says where to connect, and the others are passed on.
import { createHash, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import * as v from 'valibot';
import { WebSocket } from 'ws';
import { codeOf } from '../../errors.js';
import { pick } from '../../web/headers.js';
import type { HttpResponse } from '../egress/http/index.js';
import { READ_BYTES } from '../limits/buffers.js';
import { countUnfinished, type Visitor } from '../limits/websockets.js';
import { BareError, chargeDial, invalidHeader, noWebSocket, timedOut, toRefusal } from './errors.js';
import { outgoingHeaders, remoteUrl } from './headers.js';
import type { Relay } from './request.js';

/** As much as a request's headers may be. */
const MAX_CONNECT_BYTES = 128 * 1024;
const PAUSE_BYTES = 512 * 1024;
/** What a waiting message costs beside its bytes. */
const MESSAGE_OVERHEAD = 256;
/** These belong to one hop's handshake. */
const HOP = /^(connection|upgrade|content-length|transfer-encoding|expect|trailer|sec-websocket-.*)$/i;
const isEndToEnd = (name: string): boolean => !HOP.test(name);
/** From RFC 6455. */
const ACCEPT_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const connectMessage = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    type: v.literal('connect'),
    remote: v.string(),
    protocols: v.optional(v.array(v.string()), []),
    headers: v.optional(v.record(v.string(), v.union([v.string(), v.array(v.string())])), {}),
    forwardHeaders: v.optional(v.array(v.pipe(v.string(), v.toLowerCase())), []),
  }),
);

function readConnect(text: unknown): v.InferOutput<typeof connectMessage> & { url: URL } {
  const { success, output } = v.safeParse(connectMessage, text);
  const url = success && remoteUrl(output.remote, 'ws');
  if (!url) {
    const message = 'The first message must be "connect", with a ws or wss URL.';
    throw new BareError(400, 'INVALID_BARE_HEADER', 'request.body', message);
  }
  const { protocols } = output;
  if (new Set(protocols).size < protocols.length || !protocols.every((name) => TOKEN.test(name)))
    throw invalidHeader('protocols', 'must be names with no space or comma, each given once');
  return { ...output, url };
}

/** The destination's 101, checked as a browser checks it. */
async function handshake(
  { http }: Relay,
  { client }: Visitor,
  request: IncomingMessage,
  text: unknown,
  signal: AbortSignal,
): Promise<HttpResponse> {
  const { url, protocols, ...asked } = readConnect(text);
  const key = randomBytes(16).toString('base64');
  const given = outgoingHeaders(
    { headers: pick(asked.headers, isEndToEnd), forward: asked.forwardHeaders.filter(isEndToEnd) },
    request.headers,
  );
  const headers = {
    ...given,
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': key,
    'Sec-WebSocket-Protocol': protocols.join(', ') || undefined,
  };
  if (url.username && !Object.keys(given).some((name) => /^authorization$/i.test(name))) {
    const login = Buffer.from(unescape(`${url.username}:${url.password}`), 'latin1');
    Object.assign(headers, { Authorization: `Basic ${login.toString('base64')}` });
  }
  const beforeDial = (): void => chargeDial(client);
  const response = await http.request({ url, method: 'GET', headers, upgrade: true, signal, beforeDial });
  const protocol = response.headers['sec-websocket-protocol'];
  const isRight =
    response.status === 101 &&
    response.headers['sec-websocket-accept'] ===
      createHash('sha1')
        .update(key + ACCEPT_SUFFIX)
        .digest('base64') &&
    !response.headers['sec-websocket-extensions'] &&
    (protocol === undefined ? protocols.length === 0 : protocols.includes(String(protocol)));
  if (isRight) return response;
  response.body.destroy();
  throw noWebSocket(response.status);
}

/** `ws` has no public way to take over a client's socket after a handshake that it did not make. */
function clientOn(socket: Duplex, maxPayload: number): WebSocket {
  const ws = new WebSocket(null as never, undefined, {
    autoPong: true,
    closeTimeout: 30_000,
    maxPendingAutoPongs: 60,
  } as object) as WebSocket & {
    setSocket(socket: Duplex, head: Buffer, options: object): void;
  };
  Object.assign(ws, { _isServer: false });
  ws.setSocket(socket, Buffer.alloc(0), { maxPayload, maxFragments: 16_384, allowSynchronousEvents: true });
  return ws;
}

/** Passes a close on with its status, where that is one that may be sent. */
function passClose(to: WebSocket, status: number, reason: Buffer): void {
  to.resume();
  if (status === 1005) to.close();
  else if (status === 1006) to.close(1011, 'The connection broke.');
  else to.close(status, reason);
}

export function tunnel(relay: Relay, visitor: Visitor, request: IncomingMessage): void {
  const { ws, client, holding } = visitor;
  const { limits } = relay.context.gate;
  const { connectSeconds, idleSeconds } = limits.settings;
  const counts = relay.context.stats.relays.bare;
  let timer = setTimeout(() => fail(timedOut()), connectSeconds * 1000);
  const opening = new AbortController();
  let remote: WebSocket | undefined;
  ws.once('close', (status, reason) => {
    clearTimeout(timer);
    if (!remote) return opening.abort();
    // What is left for a destination that does not read would be counted nowhere.
    if (status === 1006) remote.terminate();
    else passClose(remote, status, reason);
  });

  function fail(error: unknown): void {
    const { status, body } = toRefusal(error);
    const reason = `${status === 403 || status === 429 ? body.id : body.code}: ${body.message}`;
    if (!remote) opening.abort();
    ws.resume();
    // A close frame has room for 123 bytes.
    ws.close(status < 500 ? 1008 : 1011, reason.replace(/[^ -~]/g, '?').slice(0, 123));
  }

  function carrier(from: WebSocket, to: WebSocket, counter: 'bytesUp' | 'bytesDown') {
    let waiting = 0;
    let isInDebt = false;
    const isFull = (): boolean => waiting > Math.min(PAUSE_BYTES, Math.max(READ_BYTES, limits.buffers.share));
    const resume = (): unknown => isInDebt || isFull() || from.resume();
    return (data: Buffer, binary: boolean): void => {
      counts[counter] += data.length;
      timer.refresh();
      const size = data.length + MESSAGE_OVERHEAD;
      waiting += size;
      holding.add(size);
      to.send(data, { binary }, () => {
        waiting -= size;
        holding.add(-size);
        if (from.isPaused) resume();
      });
      const wait = client.carry(data.length);
      if (wait > 0 || isFull()) from.pause();
      if (wait === 0 || isInDebt) return;
      isInDebt = true;
      setTimeout(() => {
        isInDebt = false;
        resume();
      }, wait).unref();
    };
  }

  function connect({ headers, body }: HttpResponse): void {
    const far = (remote = clientOn(body as Duplex, limits.settings.frameBytes));
    counts.streams++;
    counts.streamsTotal++;
    far.on('error', (error) => {
      if (codeOf(error) !== 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') return fail(error);
      ws.resume();
      ws.close(1009, `limits.${limits.reached('frameBytes')}: The destination's message is too large.`);
    });
    far.once('close', (status, reason) => {
      counts.streams--;
      passClose(ws, status, reason);
    });
    clearTimeout(timer);
    timer = setTimeout(() => fail(timedOut()), idleSeconds * 1000);
    countUnfinished(far, body as Duplex, holding);
    const { 'sec-websocket-protocol': protocol = '', 'set-cookie': setCookies = [] } = headers;
    ws.send(JSON.stringify({ type: 'open', protocol, setCookies }));
    far.on('message', carrier(far, ws, 'bytesDown'));
    upload = carrier(ws, far, 'bytesUp');
    ws.resume();
    for (const [data, binary] of early.splice(0)) {
      holding.add(-data.length - MESSAGE_OVERHEAD);
      upload(data, binary);
    }
  }

  // A client should wait for "open". What it sent regardless is kept, and no more is read.
  const early: [Buffer, boolean][] = [];
  let upload = (data: Buffer, binary: boolean): void => {
    if (ws.readyState !== ws.OPEN) return;
    early.push([data, binary]);
    holding.add(data.length + MESSAGE_OVERHEAD);
    ws.pause();
  };
  ws.once('message', (first: Buffer, isBinary) => {
    if (ws.readyState !== ws.OPEN) return;
    ws.on('message', (data: Buffer, binary) => upload(data, binary));
    const text = isBinary || first.length > MAX_CONNECT_BYTES ? undefined : first.toString();
    handshake(relay, visitor, request, text, opening.signal).then(connect).catch(fail);
  });
}
