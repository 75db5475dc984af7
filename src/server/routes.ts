import type { FastifyInstance } from 'fastify';
import { registerAssets } from './assets/index.js';
import type { Context } from './context.js';

/** Adds every route, each with `basePath` written out. Give it a Fastify scope of its own: it adds hooks. */
export async function registerRoutes(app: FastifyInstance, context: Context): Promise<void> {
  const { config } = context;
  context.gate.register(app);
  app.get(`${config.basePath}healthz`, (_request, reply) =>
    reply.header('cache-control', 'no-store').send({ ok: true }),
  );
  if (config.wisp.enabled) await (await import('./wisp/index.js')).registerWisp(app, context);
  if (config.bare.enabled) await (await import('./bare/index.js')).registerBare(app, context);
  if (config.sessions.enabled) await (await import('./sessions/index.js')).registerSessions(app, context);
  await registerAssets(app, context);
}
