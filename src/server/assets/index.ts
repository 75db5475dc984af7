import { createReadStream } from 'node:fs';
import { basename, dirname } from 'node:path';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import { needsIsolation } from '../../protocol/scramjet.js';
import { bootstrapPage } from '../../protocol/worker.js';
import type { Context } from '../context.js';
import { sendToLogin } from '../gate/routes.js';
import { isWispPath } from '../relay-paths.js';
import { allowSiteHosts } from '../sites/hosts.js';
import { FileCache } from './file-cache.js';
import { BUILT_DIR, type SiteFile } from './site-files.js';
import { Site, type Found } from './site.js';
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

/** Within the site the query goes along, as in `/browse?url=…`, unless the target has its own. */
function locationOf(target: string, { url }: FastifyRequest): string {
  const query = /^[./][^?#]*$/.test(target) ? url.replace(/^[^?]*/, '') : '';
  return (target + query).replace(/[^!-~]+/g, encodeURI);
}

/** To a script or an image, HTML would be a lie. */
const wantsPage = ({ headers }: FastifyRequest): boolean =>
  /^(document|iframe|frame|object|embed|undefined)$/.test(String(headers['sec-fetch-dest']));

export async function registerAssets(
  app: FastifyInstance,
  { config, frontEnd, gate }: Context,
): Promise<void> {
  const base = config.basePath;
  const site = await Site.open(config, frontEnd);
  const cache = new FileCache((html) => allowSiteHosts(html, config));
  const texts = new Map<SiteFile, TextFile>();
  const prefixes = [config.scramjet.prefix, config.ultraviolet.prefix];
  const sendOptions = { etag: false, lastModified: false, cacheControl: false, dotfiles: 'allow' } as const;
  await app.register(fastifyStatic, { root: BUILT_DIR, serve: false, preCompressed: true, ...sendOptions });

  if (config.crossOriginIsolated || needsIsolation(config.scramjet)) {
    app.addHook('onRequest', async (_request, reply) => {
      reply.raw.setHeader('cross-origin-opener-policy', 'same-origin');
      reply.raw.setHeader('cross-origin-embedder-policy', 'require-corp');
    });
  }

  async function send(
    request: FastifyRequest,
    reply: FastifyReply,
    { path, resource }: Found,
  ): Promise<FastifyReply> {
    // A front end may keep its worker in one folder and its proxied pages in another.
    if (request.headers['service-worker'] === 'script') reply.header('service-worker-allowed', base);
    if ('file' in resource) {
      if (/\.html?$/i.test(path) && (await sendToLogin(gate, request, reply))) return reply;
      const { hash, text } = await cache.read(resource.file);
      if (isFresh(request, reply, path, hash)) return reply.code(304).send();
      return text?.send(request, reply) ?? reply.sendFile(basename(resource.file), dirname(resource.file));
    }
    if (isFresh(request, reply, path, resource.hash)) return reply.code(304).send();
    if ('built' in resource) return reply.sendFile(resource.built);
    if (!texts.has(resource)) texts.set(resource, new TextFile(path, Buffer.from(resource.text)));
    return texts.get(resource)!.send(request, reply);
  }

  app.get<{ Params: { '*': string } }>(`${base}*`, async (request, reply) => {
    const path = request.params['*'];
    if (config.relayOnly && path !== MANIFEST_PATH) return reply.callNotFound();
    reply.header('x-content-type-options', 'nosniff');
    echoFetchSite(request, reply);

    const found = site.find(path);
    if (found && 'redirect' in found) return reply.redirect(locationOf(found.redirect, request));
    if (found) return send(request, reply, found);
    if (isWispPath(config, path)) return reply.redirect(`${base}wisp/`, 307);
    if (wantsPage(request)) {
      // A proxied URL gets here only while no service worker takes it.
      if (prefixes.some((prefix) => `/${path}`.startsWith(prefix) && path.length >= prefix.length)) {
        return reply
          .header('cache-control', 'no-store')
          .type('text/html; charset=utf-8')
          .send(bootstrapPage(base));
      }
      const page = site.file(site.wildcardFor(path)?.page);
      if (page) return send(request, reply, page);
    }
    const missing = site.notFound()?.resource;
    if (!missing || !('file' in missing) || !wantsPage(request)) return reply.callNotFound();
    const { text } = await cache.read(missing.file);
    reply.code(404).header('cache-control', 'no-store');
    return text?.send(request, reply) ?? reply.type('text/html').send(createReadStream(missing.file));
  });
}
