import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { allowCors, Refusal, send, TEXT, wholeNumber, type Route, type Visit } from '../exchange.js';
import { ADDER_WASM, png, silence } from '../samples.js';

const MAX_BYTES = 64 * 1024 * 1024;
const HOLD_MS = 100_000;

/** Byte `i` of `/bytes` is `i % 251`: a prime, so that no misplaced block goes unseen. */
const PERIOD = 251;
const BLOCK = Buffer.alloc(PERIOD * 256, Buffer.from(Array.from({ length: PERIOD }, (_, index) => index)));

function* pattern(start: number, end: number): Generator<Buffer> {
  for (let at = start; at < end;) {
    const piece = BLOCK.subarray(at % PERIOD, (at % PERIOD) + end - at);
    at += piece.length;
    yield piece;
  }
}

/** Writes the head for the range that was asked for, and gives that range, with its end exclusive. */
function beginRange({ request, response }: Visit, type: string, size: number): [number, number] {
  const [, from = '', to = ''] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  const partial = Boolean(from || to);
  const start = from ? Number(from) : to ? Math.max(0, size - Number(to)) : 0;
  const end = from && to ? Math.min(size, Number(to) + 1) : size;
  if (partial && start >= end) {
    response.setHeader('content-range', `bytes */${size}`);
    throw new Refusal(416, `That range is outside the ${size} bytes.`);
  }
  if (partial) response.setHeader('content-range', `bytes ${start}-${end - 1}/${size}`);
  response.writeHead(partial ? 206 : 200, {
    'content-type': type,
    'content-length': end - start,
    'accept-ranges': 'bytes',
  });
  return [start, end];
}

/** Sends a first part and withholds the end, so that only a client that streams sees it in time. */
function hold(response: ServerResponse, type: string, first: string): void {
  response.writeHead(200, { 'content-type': type, 'x-content-type-options': 'nosniff' }).write(first);
  const timer = setTimeout(() => response.end(), HOLD_MS).unref();
  response.once('close', () => clearTimeout(timer));
}

export const bodyRoutes: Record<string, Route> = {
  async bytes(visit) {
    const size = wholeNumber('n', visit.url.searchParams.get('n') ?? '1024', 0, MAX_BYTES);
    allowCors(visit);
    const [start, end] = beginRange(visit, 'application/octet-stream', size);
    await pipeline(pattern(start, visit.request.method === 'HEAD' ? start : end), visit.response);
  },

  'silence.wav'(visit) {
    const sound = silence(2);
    visit.response.end(sound.subarray(...beginRange(visit, 'audio/wav', sound.length)));
  },

  /** Its width tells a probe which image arrived. */
  'image.png'({ url, response }) {
    send(response, 'image/png', png(wholeNumber('w', url.searchParams.get('w'), 1, 500)));
  },

  'adder.wasm': ({ response }) => send(response, 'application/wasm', ADDER_WASM),

  stream: ({ response }) => hold(response, TEXT, 'first\n'),

  /** With `?drop` it ends after one event, and tells a client that comes back where that was. */
  events({ url, request, response }) {
    const type = 'text/event-stream';
    const last = request.headers['last-event-id'];
    if (last) hold(response, type, `event: resumed\ndata: ${last}\n\n`);
    else if (url.searchParams.has('drop')) send(response, type, 'retry: 50\nid: 7\ndata: before\n\n');
    else hold(response, type, ': hello\n\ndata: one\ndata: twö\n\nid: 2\nevent: named\ndata: three\n\n');
  },
};
