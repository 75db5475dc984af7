// Bare's WebSocket tunnel. bare-server-node's has no backpressure, and one bad frame in it ends the process.
import type { IncomingMessage } from 'node:http';
import * as v from 'valibot';
import { WebSocket } from 'ws';
import { codeOf } from '../../errors.js';
import type { DialOptions } from '../egress/agents.js';
import { countUnfinished, type Visitor } from '../limits/websockets.js';
import { bareError, invalidHeader, timedOut, toRefusal } from './errors.js';
import { mayForward, remoteUrl } from './headers.js';
import { chargeDial, type Relay } from './request.js';

const PAUSE_BYTES = 512 * 1024;
/** What a waiting message costs beside its bytes. */
const MESSAGE_OVERHEAD = 256;
/** These belong to one hop's handshake. */
const HOP = /^(connection|upgrade|content-length|transfer-encoding|expect|trailer|sec-websocket-.*)$/i;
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

function openRemote(relay: Relay, { client }: Visitor, request: IncomingMessage, text: unknown): WebSocket {
  const { success, output } = v.safeParse(connectMessage, text);
  const url = success && remoteUrl(output.remote, 'ws');
  if (!url)
    throw bareError(
      400,
      'INVALID_BARE_HEADER',
      'request.body',
      'The first message must be "connect", with a ws or wss URL.',
    );
  const { protocols } = output;
  if (new Set(protocols).size < protocols.length || !protocols.every((name) => TOKEN.test(name)))
    throw invalidHeader('protocols', 'must be names with no space or comma, each given once');
  const forwarded = Object.entries(request.headers).filter(
    ([name]) =>
      output.forwardHeaders.includes(name) && mayForward(name) && !/^(host|origin|referer)$/.test(name),
  );
  const headers = [...Object.entries(output.headers), ...forwarded].filter(([name]) => !HOP.test(name));
  const dialling: DialOptions = { beforeDial: () => chargeDial(client) };
  url.hash = '';
  return new WebSocket(url, protocols, {
    ...dialling,
    agent: url.protocol === 'wss:' ? relay.agents.https : relay.agents.http,
    headers: Object.fromEntries(headers) as Record<string, string>,
    maxPayload: relay.context.config.limits.frameBytes,
    perMessageDeflate: false,
  });
}

/** Passes a close on with its status, where that is one that may be sent. */
export function passClose(to: WebSocket, status: number, reason: Buffer): void {
  // resume() throws on a socket that failed before it opened.
  if (to.isPaused) to.resume();
  if (status === 1005) to.close();
  else if (status === 1006) to.close(1011, 'The connection broke.');
  else to.close(status, reason);
}

export function tunnel(relay: Relay, visitor: Visitor, request: IncomingMessage): void {
  const { ws, client } = visitor;
  const { limits } = relay.context.gate;
  const { connectSeconds, idleSeconds } = limits.settings;
  const counts = relay.context.stats.relays.bare;
  let timer = setTimeout(() => fail(timedOut()), connectSeconds * 1000);
  ws.once('close', () => clearTimeout(timer));

  function fail(error: unknown): void {
    const { status, body } = toRefusal(error);
    const reason = `${status === 403 || status === 429 ? body.id : body.code}: ${body.message}`;
    ws.resume();
    // A close frame has room for 123 bytes.
    ws.close(status < 500 ? 1008 : 1011, reason.replace(/[^ -~]/g, '?').slice(0, 123));
  }

  function carrier(from: WebSocket, to: WebSocket, counter: 'bytesUp' | 'bytesDown') {
    let waiting = 0;
    let isInDebt = false;
    const resume = (): unknown => isInDebt || waiting >= PAUSE_BYTES || from.resume();
    return (data: Buffer, binary: boolean): void => {
      counts[counter] += data.length;
      timer.refresh();
      const size = data.length + MESSAGE_OVERHEAD;
      waiting += size;
      limits.bufferedBytes += size;
      to.send(data, { binary }, () => {
        waiting -= size;
        limits.bufferedBytes -= size;
        if (from.isPaused) resume();
      });
      const wait = client.carry(data.length);
      if (wait > 0 || waiting >= PAUSE_BYTES) from.pause();
      if (wait === 0 || isInDebt) return;
      isInDebt = true;
      setTimeout(() => {
        isInDebt = false;
        resume();
      }, wait).unref();
    };
  }

  function connect(remote: WebSocket): void {
    let answer: IncomingMessage;
    // A client should wait for "open". What it sent regardless is kept, and no more is read.
    const early: [Buffer, boolean][] = [];
    let upload = (data: Buffer, binary: boolean): void => {
      early.push([data, binary]);
      ws.pause();
    };
    counts.streams++;
    counts.streamsTotal++;
    ws.on('message', (data: Buffer, binary) => upload(data, binary));
    ws.once('close', (status, reason) => passClose(remote, status, reason));
    remote.once('upgrade', (response) => (answer = response));
    remote.once('unexpected-response', (_request, { statusCode }) => {
      const message = `The destination answered ${statusCode}, and not with a WebSocket.`;
      fail(bareError(500, 'IMPL_NO_WEBSOCKET', 'response', message));
      remote.terminate();
    });
    remote.on('error', (error) => {
      if (codeOf(error) !== 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') return fail(error);
      ws.resume();
      ws.close(1009, `limits.${limits.reached('frameBytes')}: The destination's message is too large.`);
    });
    remote.once('close', (status, reason) => {
      counts.streams--;
      passClose(ws, status, reason);
    });
    remote.once('open', () => {
      clearTimeout(timer);
      timer = setTimeout(() => fail(timedOut()), idleSeconds * 1000);
      countUnfinished(remote, answer.socket, limits);
      const setCookies = answer.headers['set-cookie'] ?? [];
      ws.send(JSON.stringify({ type: 'open', protocol: remote.protocol, setCookies }));
      remote.on('message', carrier(remote, ws, 'bytesDown'));
      upload = carrier(ws, remote, 'bytesUp');
      ws.resume();
      for (const message of early.splice(0)) upload(...message);
    });
  }

  ws.once('message', (data: Buffer, isBinary) => {
    if (ws.readyState !== ws.OPEN) return;
    try {
      connect(openRemote(relay, visitor, request, isBinary ? undefined : data.toString()));
    } catch (error) {
      fail(error);
    }
  });
}
