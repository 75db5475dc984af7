// For the tests of a server in a process of its own.
import { wisp } from './relays.js';
import { until } from './server.js';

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

/** One Wisp stream to an echoing port, on a connection of its own. `ask` sends text and gives the reply. */
export async function wispStream(t, url, port, options) {
  const client = await wisp(t, { url }, options);
  const stream = client.open(port);
  return {
    closed: client.ws.closed.then(({ code }) => code),
    async ask(text) {
      const before = stream.bytes;
      await stream.write(text);
      return String((await stream.received(before + text.length)).subarray(before));
    },
    end: () => stream.close(),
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
