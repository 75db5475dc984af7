// One relay in a process of its own, so that its CPU time and memory are its alone.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { serve } from '../../test/helpers/server.js';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

const upgrading = (route) => listen(createServer().on('upgrade', route));

async function ours(settings) {
  const scope = { teardown: (cleanup) => process.once('exit', cleanup) };
  return (await serve(scope, { ...settings, policy: { allowPrivate: true } })).port;
}

const RELAYS = {
  proxyctl: () => ours(),
  'proxyctl on wisp-server-node': () => ours({ wisp: { backend: 'wisp-server-node' } }),
  'proxyctl on bare-server-node': () => ours({ bare: { backend: 'bare-server-node' } }),
  'proxyctl with a total of 32 MiB': () => ours({ limits: { bufferedBytesTotal: 32 * 1024 * 1024 } }),
  async 'wisp-js'() {
    const { server, logging } = await import('@mercuryworkshop/wisp-js/server');
    logging.set_level(logging.NONE);
    Object.assign(server.options, { allow_loopback_ips: true, allow_private_ips: true });
    return upgrading((request, socket, head) => server.routeRequest(request, socket, head));
  },
  async 'wisp-server-node'() {
    const { routeRequest } = await import('wisp-server-node');
    return upgrading((request, socket, head) => routeRequest(request, socket, head, { logLevel: 4 }));
  },
  // The first two bytes of a connection are the port to go on to.
  'net pipe': () =>
    listen(
      createTcpServer({ noDelay: true }, async (client) => {
        await once(
          client.on('error', () => {}),
          'readable',
        );
        const remote = connect({ host: '127.0.0.1', port: client.read(2).readUInt16LE(), noDelay: true });
        client.pipe(remote.on('error', () => {})).pipe(client);
      }),
    ),
  async 'bare-server-node'() {
    const { createBareServer } = await import('@tomphttp/bare-server-node');
    const bare = createBareServer('/bare/', { blockLocal: false });
    bare.rateLimiter = undefined;
    return listen(createServer((request, response) => bare.routeRequest(request, response)));
  },
};

const port = await RELAYS[process.argv[2]]();
process.on('disconnect', () => process.exit());
process.on('message', async ({ collect }) => {
  for (let round = 0; collect && round < 3; round++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed, external, arrayBuffers } = process.memoryUsage();
  const peak = process.resourceUsage().maxRSS * 1024;
  process.send({
    cpu: (user + system) / 1e6,
    kernel: system / 1e6,
    rss,
    peak,
    arrayBuffers,
    live: heapUsed + external,
    files: readdirSync('/dev/fd').length,
  });
});
process.send(port);
