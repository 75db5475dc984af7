import type { AddressInfo } from 'node:net';
import type { FastifyError, FastifyInstance } from 'fastify';
import { parseSessionUrl } from '../../protocol/shuffle.js';
import type { Context } from '../context.js';
import { registerApi } from './api.js';
import { Budget } from './budget.js';
import { registerClientFiles } from './client-files.js';
import { listenCrossDomain } from './cross-domain.js';
import { registerLocalStorage } from './local-storage.js';
import { Pipeline } from './pipeline.js';
import { Sessions } from './sessions.js';
import { openStore } from './store/index.js';

/**
 * Proxied requests share the assets' catch-all path, and a constraint tells them apart. A parameter would not do:
 * the router limits its length, and a host application may have one in the same place.
 */
function routePages(app: FastifyInstance, { config: { basePath } }: Context, pipeline: Pipeline): void {
  const name = `proxyctlSession${Buffer.from(basePath).toString('hex')}`;
  const isOurs = (url = ''): boolean => parseSessionUrl(url, basePath) !== undefined;
  app.addConstraintStrategy({
    name,
    storage: () => {
      const handlers = new Map();
      return {
        get: (value) => handlers.get(value) ?? null,
        set: (value, handler) => void handlers.set(value, handler),
      };
    },
    // A path that escaped the rewriter is known by the page that asks for it.
    deriveConstraint: ({ url, headers }) =>
      (isOurs(url) || isOurs(headers.referer) ? 'yes' : undefined) as string,
  });
  app.route({
    method: app.supportedMethods.filter((method) => method !== 'TRACE'),
    url: `${basePath}*`,
    constraints: { [name]: 'yes' },
    exposeHeadRoute: false,
    config: { access: 'open' },
    // Before Fastify would read the body.
    onRequest: async (request, reply) => void pipeline.serve(request.raw, reply.hijack().raw),
    handler: () => {},
  });
}

export async function registerSessions(app: FastifyInstance, context: Context): Promise<void> {
  const { config, log, upgrades } = context;
  const sessions = new Sessions(await openStore(config), config.sessions, log, context.gate.secrets?.mark);
  let port: number | undefined;
  const mainPort = (): number | undefined => (port ??= (app.server.address() as AddressInfo | null)?.port);
  const budget = new Budget();
  const version = await registerClientFiles(app, context);
  const pipeline = new Pipeline(context, sessions, budget, mainPort, version);
  app.addHook('onClose', async () => {
    sessions.close();
    await pipeline.close();
  });

  await app.register(async (api) => {
    api.addHook('onRequest', async (_request, reply) => {
      reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    });
    api.setErrorHandler((error: FastifyError & { status?: number }, _request, reply) => {
      const status = error.status ?? error.statusCode;
      if (!status) log.error('A session route failed', { error: error.message });
      return reply
        .code(status ?? 500)
        .type('text/plain; charset=utf-8')
        .send(status ? error.message : 'Internal error');
    });
    registerApi(api, context, sessions, mainPort);
    registerLocalStorage(api, context, sessions, budget);
  });
  routePages(app, context, pipeline);
  upgrades.add(
    (path) => parseSessionUrl(`/${path}`, '/') !== undefined,
    (request, socket, head) => pipeline.upgrade(request, socket, head),
  );
  listenCrossDomain(app, context);
}
