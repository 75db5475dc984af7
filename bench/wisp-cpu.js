// CPU seconds that each Wisp relay spends on fixed work. Usage: node bench/wisp-cpu.js [rounds] [workload]
import { MIB, target } from '../test/helpers/relays.js';
import { connectTo, receive, startRelay, times } from './relays/tools.js';
import { median, report, scoped } from './tools.js';

const PEERS = ['wisp-js', 'wisp-server-node'];
const RELAYS = ['proxyctl', ...PEERS, 'proxyctl on wisp-server-node', 'net pipe'];
const [rounds = 5, only] = process.argv.slice(2);
const file = Buffer.alloc(64 * MIB, 'proxyctl');

function echo(streams, packets, size, inFlight) {
  const packet = file.subarray(0, size);
  return async (scope, client) => {
    const port = await target(scope, undefined, { noDelay: true });
    const run = () => {
      const stream = client.open(port);
      let sent = 0;
      const fill = (bytes) => {
        for (; sent < Math.min(packets, Math.floor(bytes / size) + inFlight); sent++) stream.write(packet);
      };
      fill(0);
      return receive(stream, packets * size, fill);
    };
    await Promise.all(times(streams, run));
  };
}

const WORKLOADS = {
  // The target stays open, since wisp-js loses data at a close.
  async download(scope, client) {
    const port = await target(scope, (socket) => socket.write(file));
    await Promise.all(times(10, () => receive(client.open(port), file.length)));
  },
  echo: echo(10, 600, 50 * 1024, 16),
  small: echo(100, 400, 200, 1),
};

function measure(relay, work) {
  return scoped(async (scope) => {
    const client = await connectTo(scope, relay);
    const before = await relay.usage();
    await work(scope, client);
    const after = await relay.usage();
    return { cpu: after.cpu - before.cpu, kernel: after.kernel - before.kernel };
  });
}

const rows = [];
await scoped(async (scope) => {
  const relays = [];
  for (const name of RELAYS) relays.push(await startRelay(scope, name));
  for (const [workload, work] of Object.entries(WORKLOADS)) {
    if (only && workload !== only) continue;
    const runs = Object.fromEntries(RELAYS.map((name) => [name, []]));
    for (let round = 0; round <= Number(rounds); round++) {
      for (const relay of relays) runs[relay.name].push(await measure(relay, work));
    }
    const seconds = (name, part = 'cpu') => median(runs[name].slice(1).map((run) => run[part]));
    const ratio = Math.min(...PEERS.map((name) => seconds(name))) / seconds('proxyctl');
    rows.push({
      workload,
      ...Object.fromEntries(RELAYS.map((name) => [name, seconds(name).toFixed(2)])),
      'of ours, in the kernel': seconds('proxyctl', 'kernel').toFixed(2),
      'work per CPU second against the better peer': `${ratio.toFixed(2)}x`,
    });
  }
});
report(`Wisp: CPU seconds of the relay, median of ${rounds} after one round to warm up`, rows);
