import type { FastifyInstance } from 'fastify';
import { registerAssets } from './assets/index.js';
import type { Context } from './context.js';
import { errorHandler } from './fastify.js';
import { registerGate } from './gate/routes.js';
import type { MetricsOptions } from './metrics.js';
import { registerSites } from './sites/index.js';
import { registerMove } from './sites/move.js';

async function registerSite(app: FastifyInstance, context: Context): Promise<void> {
  const { config } = context;
  registerGate(app, context.gate, context.egress);
  app.get(`${config.basePath}healthz`, (_request, reply) =>
    reply.header('cache-control', 'no-store').send({ ok: true }),
  );
  if (!config.relayOnly) registerMove(app, context);
  if (config.wisp.enabled) await (await import('./wisp/index.js')).registerWisp(app, context);
  if (config.bare.enabled) await (await import('./bare/index.js')).registerBare(app, context);
  if (config.sessions.enabled) await (await import('./sessions/index.js')).registerSessions(app, context);
  await registerAssets(app, context);
}

/** Adds every route, each with `basePath` written out, in a scope of their own. */
export async function registerRoutes(
  parent: FastifyInstance,
  context: Context,
  metrics: MetricsOptions = {},
): Promise<void> {
  const { config, log, upgrades } = context;
  const base = config.basePath;
  registerSites(parent, context);
  await parent.register(async (app) => {
    app.setErrorHandler(errorHandler(log));
    if (base !== '/') {
      app.get(base.slice(0, -1), (request, reply) =>
        reply.redirect(base + request.url.replace(/^[^?]*/, ''), 308),
      );
    }
    // Beside the gate, not behind it: the visitors' password must not open it.
    if (config.metrics.enabled) (await import('./metrics.js')).registerMetrics(app, context, metrics);
    await app.register((site) => registerSite(site, context));
    // Last, so that the relays' own hooks say goodbye first.
    await app.register(async (last) => last.addHook('preClose', () => upgrades.close()));
  });
}
