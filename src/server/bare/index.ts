import { METHODS, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { packageJson } from '../../package.js';
import type { Context } from '../context.js';
import { limitRefusal, sendRefusal, sendUpgradeRefusal } from '../gate/refusals.js';
import { webSocketAcceptor } from '../limits/websockets.js';
import type { Version } from './headers.js';
import type { BareRelay, Endpoint } from './relay.js';

const VERSIONS: Version[] = [1, 2, 3];
const ENDPOINTS: Endpoint[] = ['', 'ws-new-meta', 'ws-meta'];

const queued = new WeakMap<Socket, Set<ServerResponse>>();

/** When a client leaves, Node closes the response in progress but not the pipelined ones behind it. */
function closeWith(socket: Socket, response: ServerResponse): void {
  const responses = queued.get(socket) ?? new Set();
  if (!queued.has(socket)) {
    queued.set(socket, responses);
    socket.once('close', () => responses.forEach((one) => one.destroy().emit('close')));
  }
  responses.add(response.once('socket', () => responses.delete(response)));
}

export async function registerBare(app: FastifyInstance, context: Context): Promise<void> {
  const { config, gate, stats } = context;
  const directory = `${config.basePath}bare/`;
  const counts = stats.relays.bare;
  // Most servers' visitors use Wisp, so the relay loads with the first request.
  let relay: BareRelay | undefined;
  let loading: Promise<BareRelay> | undefined;
  const load = (): Promise<BareRelay> =>
    (loading ??= import('./relay.js').then(async ({ createRelay }) => (relay = await createRelay(context))));

  function carry(version: Version, endpoint: Endpoint, request: FastifyRequest, reply: FastifyReply): void {
    if (!relay)
      return void load().then(
        () => carry(version, endpoint, request, reply),
        (error) => reply.send(error),
      );
    const { raw } = request;
    if (raw.socket.destroyed) return void reply.hijack();
    const client = gate.limits.client(gate.origins.clientAddress(raw));
    const limit = client.openStream();
    if (limit) return void sendRefusal(reply, limitRefusal(limit));
    gate.limits.pending.release(raw.socket);
    const response = reply.hijack().raw;
    if (!response.socket) closeWith(raw.socket, response);
    counts.streams++;
    counts.streamsTotal++;
    response.once('close', () => {
      counts.streams--;
      client.closeStream();
    });
    relay.serve(version, endpoint, client, raw, response);
  }

  const methods = METHODS.filter((method) => method !== 'CONNECT');
  for (const method of methods) {
    if (!app.supportedMethods.includes(method)) app.addHttpMethod(method, { hasBody: true });
  }
  for (const version of VERSIONS) {
    for (const endpoint of version === 3 ? ([''] as const) : ENDPOINTS) {
      app.route({
        method: endpoint ? ['GET', 'POST', 'OPTIONS'] : methods,
        url: `${directory}v${version}/${endpoint}`,
        // Served in a hook, before Fastify would judge the body by its type.
        onRequest: (request, reply) => carry(version, endpoint, request, reply),
        handler: () => {},
      });
    }
  }
  const manifest = {
    versions: VERSIONS.map((version) => `v${version}`),
    language: 'NodeJS',
    project: {
      name: config.bare.backend === 'builtin' ? 'proxyctl' : config.bare.backend,
      description: 'The Bare relay of proxyctl',
      repository: config.sourceUrl ?? `${config.basePath}proxyctl/source.tar.gz`,
      version: packageJson.version,
    },
  };
  for (const url of [directory, directory.slice(0, -1)]) {
    app.route({
      method: ['GET', 'OPTIONS'],
      url,
      handler: (_request, reply) => reply.header('cache-control', 'no-store').send(manifest),
    });
  }

  const accept = webSocketAcceptor(app, context, 'bare');
  for (const version of VERSIONS) {
    context.upgrades.add(
      (path) => path === `bare/v${version}/`,
      async (request, socket, head) => {
        const refusal = await gate.check(request);
        if (refusal) return sendUpgradeRefusal(socket, refusal);
        const { tunnel, tunnelLegacy } = await load();
        if (version !== 3) return tunnelLegacy(version, request, socket, head);
        return accept(request, socket, head, (visitor) => tunnel(visitor, request));
      },
    );
  }
}
