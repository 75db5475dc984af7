import fastifyStatic from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Context } from '../context.js';
import { FrontEnd, frontEndDir } from './front-end.js';
import { BUILT_DIR, siteFiles } from './site-files.js';

export async function registerAssets(app: FastifyInstance, { config }: Context): Promise<void> {
  const base = config.basePath;
  const files = await siteFiles(config);
  const frontEnd = new FrontEnd(frontEndDir(config.dir));
  const sendOptions = { etag: false, lastModified: false, cacheControl: false };
  await app.register(fastifyStatic, { root: BUILT_DIR, serve: false, preCompressed: true, ...sendOptions });

  /** Sets the cache headers, and tells whether the browser's copy is current. */
  function isFresh(request: FastifyRequest, reply: FastifyReply, hash: string): boolean {
    reply.headers({ etag: `W/"${hash}"`, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' });
    return request.headers['if-none-match']?.includes(`"${hash}"`) ?? false;
  }

  app.get<{ Params: { '*': string } }>(`${base}*`, async (request, reply) => {
    let path = request.params['*'];
    if (path === '' || path.endsWith('/')) path += 'index.html';
    const own = await frontEnd.find(path);
    if (own?.kind === 'file') {
      return isFresh(request, reply, own.hash) ? reply.code(304).send() : reply.sendFile(path, frontEnd.dir);
    }
    const file = files.get(path) ?? files.get(`${path}.html`);
    if (!file) return reply.code(404).type('text/plain').send('Not found\n');
    if (isFresh(request, reply, file.hash)) return reply.code(304).send();
    if ('built' in file) return reply.sendFile(file.built);
    return reply
      .type(path.endsWith('.json') ? 'application/json' : 'text/javascript; charset=utf-8')
      .send(file.text);
  });
}
