// What each Wisp relay holds beside a slow peer, what it loses at a close, and how it grows with streams.
// Usage: node bench/wisp-memory.js [rounds] [slow|total|streams]
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB, target } from '../test/helpers/relays.js';
import { until } from '../test/helpers/server.js';
import { connectTo, receive, startRelay, times } from './relays/tools.js';
import { medians, report, scoped } from './tools.js';

const RELAYS = ['proxyctl', 'wisp-js', 'wisp-server-node', 'proxyctl on wisp-server-node'];
const [rounds, only] = [Number(process.argv[2] ?? 3), process.argv[3]];
const file = Buffer.alloc(60 * MIB, 'proxyctl');
const mib = (bytes) => bytes / MIB;

const withRelay = (name, work) =>
  scoped(async (scope) => {
    const relay = await startRelay(scope, name);
    return work(scope, await connectTo(scope, relay), relay);
  });

/** The most by which the relay's resident memory rose during `work` and until it stopped rising. */
const growth = (work) => async (scope, client, relay) => {
  const before = await relay.usage(true);
  await work(scope, client);
  for (let last = 0, peak; (peak = (await relay.usage()).peak); last = peak) {
    if (peak - last < MIB) return mib(peak - before.rss);
    await sleep(1000);
  }
};

const push = (size) =>
  growth(async (scope, client) => {
    const stream = client.open(await target(scope, () => {}));
    for (let sent = 0; sent < 400 * MIB; sent += size) await stream.push(file.subarray(0, size));
  });

const CASES = {
  'MiB grown: the client does not read 10 downloads of 60 MiB': growth(async (scope, client) => {
    const port = await target(scope, (socket) => socket.write(file));
    times(10, () => client.open(port));
    client.ws.pause();
  }),
  'MiB grown: 400 MiB pushed at a target that does not read, in 64 KiB packets': push(64 * 1024),
  'MiB grown: the same in 1 MiB packets': push(MIB),
  async 'Bytes lost of a 48 MiB download that the target closes'(scope, client) {
    const stream = client.open(await target(scope, (socket) => socket.end(file.subarray(0, 48 * MIB))));
    let bytes = 0;
    await once(
      stream.on('data', (length) => (bytes += length)),
      'close',
    );
    return 48 * MIB - bytes;
  },
  async 'Bytes lost of a 48 MiB upload that the client closes, to a slower target'(scope, client) {
    let [bytes, isClosed] = [0, false];
    const readSlowly = (socket) =>
      socket
        .on('close', () => (isClosed = true))
        .on('data', ({ length }) => {
          bytes += length;
          setTimeout(() => socket.resume(), 1);
          socket.pause();
        });
    const stream = client.open(await target(scope, readSlowly));
    times(48 * 16, () => stream.write(file.subarray(0, MIB / 16)));
    stream.end();
    await until(() => isClosed, 'the upload to end', 120_000);
    return 48 * MIB - bytes;
  },
};

const scale = (count) => async (scope, client, relay) => {
  const port = await target(scope);
  const before = await relay.usage(true);
  const started = performance.now();
  const streams = [];
  // In batches that fit the target's queue of connections.
  while (streams.length < count) {
    const batch = times(250, () => client.open(port));
    for (const stream of batch) stream.write(file.subarray(0, 200));
    await Promise.all(batch.map((stream) => receive(stream, 200)));
    streams.push(...batch);
  }
  const ms = performance.now() - started;
  const open = await relay.usage(true);
  for (const stream of streams) stream.end();
  await until(async () => (await relay.usage()).files <= before.files, 'sockets to close', 5000).catch(
    () => {},
  );
  const after = await relay.usage(true);
  return {
    'ms to open, per stream': ms / count,
    'live KiB per stream': (open.live - before.live) / 1024 / count,
    'resident MiB grown': mib(open.rss - before.rss),
    'live MiB left afterwards': mib(after.live - before.live),
    'sockets left afterwards': after.files - before.files,
  };
};

const stallMany = (count) => async (scope, _client, relay) => {
  const port = await target(scope, (socket) => socket.write(file));
  const before = await relay.usage(true);
  for (let n = 0; n < count; n++) {
    const client = await connectTo(scope, relay);
    times(4, () => client.open(port));
    client.ws.pause();
  }
  await sleep(2000);
  const stalled = await relay.usage(true);
  const started = performance.now();
  await receive((await connectTo(scope, relay)).open(port), file.length);
  return {
    'MiB of buffers grown': mib(stalled.arrayBuffers - before.arrayBuffers),
    'resident MiB grown': mib(stalled.rss - before.rss),
    "ms for a newcomer's 60 MiB": performance.now() - started,
  };
};

const measure = (relay, work) => medians(rounds, () => withRelay(relay, work));

const PARTS = {
  async slow() {
    const rows = [];
    for (const [what, work] of Object.entries(CASES)) {
      const row = { case: what };
      for (const name of RELAYS)
        Object.assign(row, await measure(name, async (...args) => ({ [name]: await work(...args) })));
      rows.push(row);
    }
    return ['slow peers and closes', rows];
  },
  async total() {
    const rows = [];
    for (const connections of [100, 400])
      rows.push({
        connections,
        ...(await measure('proxyctl with a total of 32 MiB', stallMany(connections))),
      });
    return ['connections that do not read 4 downloads each, under a bufferedBytesTotal of 32 MiB', rows];
  },
  async streams() {
    const rows = [];
    for (const relay of RELAYS.slice(0, 3))
      for (const streams of [500, 5000])
        rows.push({ relay, streams, ...(await measure(relay, scale(streams))) });
    return ['many open streams on one connection', rows];
  },
};
for (const name of only ? [only] : Object.keys(PARTS)) {
  const [title, rows] = await PARTS[name]();
  report(`Wisp: ${title}, median of ${rounds}`, rows);
}
