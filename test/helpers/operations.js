// For the tests of a server in a process of its own.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { WebSocket } from 'ws';
import { listen, until } from './server.js';

/** The whole JSON lines that a started server has printed. */
export function logLines({ output }) {
  return output.stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** Waits until the server has logged `count` messages that match, and gives them. */
export function logged(server, pattern, count = 1) {
  return until(() => {
    const found = logLines(server).filter(({ msg }) => pattern.test(msg));
    return found.length >= count && found;
  }, `the log line ${pattern}`);
}

export function listenEcho(t) {
  return listen(
    t,
    createServer((socket) => socket.on('error', () => {}).pipe(socket)),
  );
}

/** One Wisp stream to a loopback port, on a connection of its own. `ask` sends text and gives the answer. */
export async function wispStream(t, serverUrl, port, options) {
  const socket = new WebSocket(`${serverUrl.replace('http', 'ws')}wisp/`, options);
  t.teardown(() => socket.terminate());
  const closed = new Promise((resolve) => socket.on('error', () => {}).once('close', resolve));
  await once(socket, 'message');
  const send = (type, ...parts) => socket.send(Buffer.concat([Buffer.from([type, 1, 0, 0, 0]), ...parts]));
  send(1, Buffer.from([1, port & 0xff, port >> 8]), Buffer.from('127.0.0.1'));
  return {
    closed,
    async ask(text) {
      const answer = once(socket, 'message');
      send(2, Buffer.from(text));
      const [packet] = await answer;
      return packet[0] === 2 ? packet.subarray(5).toString() : undefined;
    },
    end: () => send(4, Buffer.from([2])),
  };
}

/** `/metrics` as an object of values by series. */
export async function scrape(serverUrl, token) {
  const response = await fetch(`${serverUrl}metrics`, {
    headers: { authorization: `Bearer ${token}`, connection: 'close' },
  });
  if (!response.ok) throw new Error(`/metrics answered ${response.status}`);
  const samples = (await response.text()).matchAll(/^proxyctl_(\S+) (\S+)$/gm);
  return Object.fromEntries([...samples].map(([, series, value]) => [series, Number(value)]));
}
