import fastifyStatic from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import { needsIsolation } from '../../protocol/scramjet.js';
import { bootstrapPage } from '../../protocol/worker.js';
import type { Context } from '../context.js';
import { FrontEnd } from './front-end.js';
import { BUILT_DIR, siteFiles } from './site-files.js';
import { TextFile } from './text-file.js';

/** Their names hold a hash of their content. */
const IMMUTABLE = /^proxyctl\/chunks\//;
const FETCH_SITES = ['none', 'same-origin', 'same-site', 'cross-site'];

/** Sets the cache headers, and tells whether the browser's copy is current. */
function isFresh(request: FastifyRequest, reply: FastifyReply, path: string, hash: string): boolean {
  reply.headers({
    etag: `W/"${hash}"`,
    'cache-control': IMMUTABLE.test(path) ? 'public, max-age=31536000, immutable' : 'no-cache',
    vary: 'accept-encoding',
  });
  return request.headers['if-none-match']?.includes(`"${hash}"`) ?? false;
}

/** Tells a page's scripts who led the browser here, which they cannot see by themselves. */
function echoFetchSite(request: FastifyRequest, reply: FastifyReply): void {
  const site = FETCH_SITES.find((name) => name === request.headers['sec-fetch-site']);
  if (site && request.headers['sec-fetch-mode'] === 'navigate')
    reply.header('server-timing', `fetch-site;desc=${site}`);
}

export async function registerAssets(
  app: FastifyInstance,
  { config, frontEnd: dir }: Context,
): Promise<void> {
  const base = config.basePath;
  const files = await siteFiles(config);
  const texts = new Map(
    [...files].flatMap(([path, file]) =>
      'text' in file ? [[path, new TextFile(path, Buffer.from(file.text))]] : [],
    ),
  );
  const frontEnd = dir === undefined ? undefined : new FrontEnd(dir);
  const prefixes = [config.scramjet.prefix, config.ultraviolet.prefix];
  const sendOptions = { etag: false, lastModified: false, cacheControl: false, dotfiles: 'allow' } as const;
  await app.register(fastifyStatic, { root: BUILT_DIR, serve: false, preCompressed: true, ...sendOptions });

  if (needsIsolation(config.scramjet)) {
    app.addHook('onRequest', async (_request, reply) => {
      reply.raw.setHeader('cross-origin-opener-policy', 'same-origin');
      reply.raw.setHeader('cross-origin-embedder-policy', 'require-corp');
    });
  }

  app.get<{ Params: { '*': string } }>(`${base}*`, async (request, reply) => {
    const asked = request.params['*'];
    const path = asked === '' || asked.endsWith('/') ? `${asked}index.html` : asked;
    if (config.relayOnly && path !== MANIFEST_PATH) return reply.callNotFound();
    reply.header('x-content-type-options', 'nosniff');
    echoFetchSite(request, reply);

    const own = await frontEnd?.find(path);
    if (own) {
      if (isFresh(request, reply, path, own.hash)) return reply.code(304).send();
      return own.text?.send(request, reply) ?? reply.sendFile(path, dir);
    }
    const file = files.get(path) ?? files.get(`${path}.html`);
    if (file) {
      if (isFresh(request, reply, path, file.hash)) return reply.code(304).send();
      return 'built' in file ? reply.sendFile(file.built) : texts.get(path)!.send(request, reply);
    }
    // A proxied address gets here only while no service worker takes it. To a script or an image, HTML would be a lie.
    const wantsPage = /^(document|iframe|frame|undefined)$/.test(String(request.headers['sec-fetch-dest']));
    if (
      wantsPage &&
      prefixes.some((prefix) => `/${asked}`.startsWith(prefix) && asked.length >= prefix.length)
    ) {
      return reply
        .header('cache-control', 'no-store')
        .type('text/html; charset=utf-8')
        .send(bootstrapPage(base));
    }
    if (await frontEnd?.find(`${asked}/index.html`))
      return reply.redirect(`./${encodeURIComponent(asked.split('/').pop()!)}/`);
    return reply.callNotFound();
  });
}
