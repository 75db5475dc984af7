import { STATUS_CODES } from 'node:http';
import { createRequire } from 'node:module';
import type { SecureContextOptions } from 'node:tls';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Context } from './context.js';
import { MAX_HEADER_BYTES } from './limits/pending.js';
import type { Logger } from './log.js';
import { canonicalUrl } from './relay-paths.js';

// An import would first scan the package's source for its exports, which takes half as long again.
const { fastify } = createRequire(import.meta.url)('fastify') as typeof import('fastify');

// No route has a JSON Schema, and loading the compilers would be a large part of the start-up.
const noCompiler = (): never => {
  throw new Error('Routes have no schemas here: check the input in the handler.');
};

function sendText(reply: FastifyReply, status: number, text: string): FastifyReply {
  return reply
    .code(status)
    .headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' })
    .type('text/plain; charset=utf-8')
    .send(`${text}\n`);
}

/** Answers with the status's name alone: an error's own text may hold a path. */
export function errorHandler(
  log: Logger,
): (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => FastifyReply {
  return (error, request, reply) => {
    const { statusCode = 500 } = error;
    const status = statusCode >= 400 && STATUS_CODES[statusCode] ? statusCode : 500;
    if (status >= 500) {
      // The route's pattern and not the URL, which may hold a destination or a session's id.
      log.error('A request failed', { route: request.routeOptions.url, error: error.code ?? error.name });
      log.debug('The cause of the failure', { stack: error.stack });
    }
    for (const name of ['content-encoding', 'etag']) reply.removeHeader(name);
    return sendText(reply, status, STATUS_CODES[status]!);
  };
}

/** A Fastify of our own, with no routes yet. */
export function createFastify({ config, log }: Context, tls?: SecureContextOptions): FastifyInstance {
  const limits = { maxHeaderSize: MAX_HEADER_BYTES };
  const app = fastify({
    ...(tls ? { https: { ...tls, ...limits } } : { http: limits }),
    rewriteUrl: ({ url = '/' }) => canonicalUrl(config, url),
    // Fastify would read a mebibyte of JSON for anyone, on the way to a 404.
    bodyLimit: 8192,
    forceCloseConnections: true,
    // A slow machine is no error.
    pluginTimeout: 0,
    frameworkErrors: errorHandler(log),
    schemaController: {
      compilersFactory: { buildValidator: () => noCompiler, buildSerializer: () => noCompiler },
    },
  });
  app.setNotFoundHandler((request, reply) => {
    const hint = request.url.startsWith(config.basePath) ? '' : `. This server is at ${config.basePath}`;
    return sendText(reply, 404, `Not found${hint}`);
  });
  return app;
}
