// What a visitor does to the server, without a browser. A page is 30 resources of 48 KiB over 6 connections.
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { decodePacket, encodePacket } from '../../dist/protocol/wisp.js';
import { listen } from '../../test/helpers/server.js';

const LANES = 6;
const PER_LANE = 5;
const RESOURCE = Buffer.alloc(48 * 1024, 'x');
export const PAGE_BYTES = LANES * PER_LANE * RESOURCE.length;

/** The site that is visited, with a WebSocket echo. Gives its port. */
export function destination(scope) {
  const server = createServer(({ url }, response) => {
    const type = url === '/' ? 'text/html' : 'image/png';
    response.writeHead(200, { 'content-type': type, 'content-length': RESOURCE.length }).end(RESOURCE);
  });
  server.keepAliveTimeout = 60_000;
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('error', () => {}).on('message', (data) => socket.send(data)),
  );
  return listen(scope, server);
}

const lanes = (work) => Promise.all(Array.from({ length: LANES }, (_, lane) => work(lane)));

/** `reset` ends it as a dropped network does: with no closing frame. */
function openSocket(url) {
  const socket = new WebSocket(url, { perMessageDeflate: false });
  socket.once('upgrade', (response) => (socket.reset = () => response.socket.resetAndDestroy()));
  return socket;
}

/** Loads a page over a new Wisp connection, and gives that, still open. With `abrupt` it is reset halfway. */
export async function wispPage(url, port, { abrupt, perLane = PER_LANE } = {}) {
  const socket = openSocket(`${url}wisp/`);
  await once(socket, 'message');
  const send = (packet) => socket.send(encodePacket(packet));
  const payload = Buffer.from('GET /image HTTP/1.1\r\nHost: site\r\n\r\n');
  const streams = new Map();
  await new Promise((resolve, reject) => {
    socket.on('error', reject).on('close', () => reject(new Error('The Wisp connection closed.')));
    socket.on('message', (bytes) => {
      const packet = decodePacket(bytes);
      const stream = streams.get(packet.streamId);
      if (stream && packet.type === 'close') reject(new Error(`A stream closed with ${packet.reason}.`));
      if (!stream || packet.type !== 'data') return;
      stream.due ??= packet.payload.indexOf('\r\n\r\n') + 4 + RESOURCE.length;
      if ((stream.due -= packet.payload.length) > 0) return;
      stream.due = undefined;
      if (--stream.left > 0) send({ type: 'data', streamId: packet.streamId, payload });
      else streams.delete(packet.streamId);
      if (streams.size === 0 || (abrupt && stream.left === 2)) resolve();
    });
    void lanes((lane) => {
      streams.set(lane + 1, { left: perLane });
      send({ type: 'connect', streamId: lane + 1, streamType: 1, host: '127.0.0.1', port });
      send({ type: 'data', streamId: lane + 1, payload });
    });
  });
  if (abrupt) socket.reset();
  return socket;
}

/** Loads a page's resources over new connections. `request(n)` gives the URL and the headers of each. */
async function httpPage(request, abrupt) {
  const agent = new Agent({ keepAlive: true });
  const load = async (n) => {
    const [url, headers] = request(n);
    const [response] = await once(
      get(url, { agent, headers }).on('error', () => {}),
      'response',
    );
    response.on('error', () => {});
    if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}.`);
    if (abrupt && n % PER_LANE === 2) return void response.socket.resetAndDestroy();
    let bytes = 0;
    await once(
      response.on('data', (chunk) => (bytes += chunk.length)),
      'end',
    );
    if (bytes < RESOURCE.length) throw new Error(`${url} was cut short.`);
  };
  try {
    await lanes(async (lane) => {
      for (let i = 0; i < PER_LANE; i++) await load(lane * PER_LANE + i);
    });
  } finally {
    agent.destroy();
  }
}

export function barePage(url, port, { abrupt } = {}) {
  const headers = { 'x-bare-url': `http://127.0.0.1:${port}/image`, 'x-bare-headers': '{"host":"site"}' };
  return httpPage(() => [`${url}bare/v3/`, headers], abrupt);
}

export async function newSession(url) {
  const id = await (await fetch(`${url}newsession`)).text();
  await (await fetch(`${url}editsession?id=${id}&enableShuffling=0`)).text();
  return id;
}

export function sessionPage(url, port, { abrupt, session }) {
  const site = `${url}${session}/http://127.0.0.1:${port}/`;
  return httpPage((n) => (n === 0 ? [site, { accept: 'text/html' }] : [`${site}image`, {}]), abrupt);
}

/** The engine's files, as on a first visit. */
export function assets(url, _port, { abrupt }) {
  return httpPage(() => [`${url}scram/scramjet.wasm.wasm`, { 'accept-encoding': 'br' }], abrupt);
}

export async function bareChat(url, port, { abrupt }) {
  const socket = openSocket(`${url}bare/v3/`);
  await once(socket, 'open');
  const remote = `ws://127.0.0.1:${port}/`;
  socket.send(JSON.stringify({ type: 'connect', remote, protocols: [], headers: {}, forwardHeaders: [] }));
  for (let i = 0; i < 10; i++) {
    await once(socket, 'message', { signal: AbortSignal.timeout(60_000) });
    socket.send(RESOURCE.subarray(0, 200));
  }
  socket.on('error', () => {});
  if (abrupt) socket.reset();
  else socket.close();
}
