import { METHODS, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Context } from '../context.js';
import { limitRefusal, sendRefusal, sendUpgradeRefusal } from '../gate/refusals.js';
import { webSocketAcceptor } from '../limits/websockets.js';
import type { BareRelay } from './relay.js';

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
  // Most servers' visitors use Wisp, so the package loads with the first request.
  let loading: Promise<BareRelay> | undefined;
  const load = (): Promise<BareRelay> =>
    (loading ??= import('./relay.js').then(({ createRelay }) => createRelay(context)));

  async function carry({ raw }: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    const relay = await load();
    const client = gate.limits.client(gate.origins.clientAddress(raw));
    if (raw.socket.destroyed) return reply.hijack();
    const limit = client.openStream();
    if (limit) return sendRefusal(reply, limitRefusal(limit));
    if (!reply.raw.socket) closeWith(raw.socket, reply.raw);
    counts.streams++;
    counts.streamsTotal++;
    reply.raw.once('close', () => {
      counts.streams--;
      client.closeStream();
    });
    const refusal = await relay.exchange(client, raw, reply.raw);
    return refusal ? sendRefusal(reply, refusal) : reply.hijack();
  }

  const methods = METHODS.filter((method) => method !== 'CONNECT');
  for (const method of methods) {
    if (!app.supportedMethods.includes(method)) app.addHttpMethod(method, { hasBody: true });
  }
  // Answered in a hook, before Fastify would judge the body by its type.
  app.route({ method: methods, url: `${directory}v3/`, onRequest: carry, handler: () => {} });
  for (const url of [directory, directory.slice(0, -1)]) {
    app.route({
      method: ['GET', 'OPTIONS'],
      url,
      handler: async (_request, reply) =>
        reply.header('cache-control', 'no-store').send((await load()).manifest),
    });
  }

  const accept = webSocketAcceptor(app, context, 'bare');
  context.upgrades.add(
    (path) => path === 'bare/v3/',
    async (request, socket, head) => {
      const refusal = await gate.check(request);
      if (refusal) return sendUpgradeRefusal(socket, refusal);
      const relay = await load();
      return accept(request, socket, head, (visitor) => relay.tunnel(visitor, request));
    },
  );
}
