import type { FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify';
import fastifyPlugin from 'fastify-plugin';
import { intercept } from './intercept.js';
import type { AttachedProxy, ProxyOptions } from './types.js';

declare module 'fastify' {
  interface FastifyInstance {
    /** There once `fastifyProxyctl` is registered. */
    proxyctl: AttachedProxy;
  }
}

const plugin: FastifyPluginAsync<ProxyOptions & { prefix?: string }> = async (
  app,
  { prefix, ...options },
) => {
  const outer = app.prefix + (prefix ?? '');
  if (outer) options.basePath = `${outer}/${options.basePath ?? ''}`.replace(/\/+/g, '/');
  const mount = await (await import('./mount.js')).mount(options);
  // A hook would miss the routes outside our scope, and come after the host's own login and headers.
  const proxy = intercept(app.server, mount, mount.isForSiteHost);
  app.addHook('preClose', () => proxy.close());
  if (!app.hasDecorator('proxyctl')) app.decorate('proxyctl', proxy);

  // As a hook, it comes before the host would parse the body.
  async function onRequest(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    reply.hijack();
    mount.handle(request.raw, reply.raw);
  }

  // For the second server that Fastify opens on `localhost`, and for `inject`.
  app.addHook('onRequest', async (request, reply) => {
    if (mount.isForSiteHost(request.raw)) await onRequest(request, reply);
  });
  if (proxy.basePath !== '/') {
    const base = `/${proxy.basePath.slice(app.prefix.length)}`.replace('//', '/');
    for (const url of [base.slice(0, -1), `${base}*`]) app.all(url, { onRequest }, () => {});
    return;
  }
  // A catch-all route of ours would clash with the host's, such as that of @fastify/static.
  app.addHook('onRequest', async (request, reply) => {
    const hostHasRoute = !request.is404 && !request.routeOptions.url?.endsWith('*');
    if (!hostHasRoute && mount.claims(request.raw)) await onRequest(request, reply);
  });
};

/** proxyctl as a Fastify plugin. Fastify's `prefix` counts as `basePath`. */
export const fastifyProxyctl: FastifyPluginAsync<ProxyOptions> = fastifyPlugin(plugin, {
  name: 'proxyctl',
  fastify: '5.x',
});
