// All that a site host answers: the bootstrap page, the worker and the runtime. None of it is secret or does anything.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import {
  brokerOrigins,
  OWN_PATH,
  runtimeUrl,
  siteBootstrapPage,
  type SitePing,
  type SiteSetup,
} from '../../protocol/sites.js';
import { BUILT_DIR, hashOf } from '../assets/site-files.js';
import { TextFile } from '../assets/text-file.js';
import type { Context } from '../context.js';

const SCRIPTS = ['bootstrap.js', 'site-worker.js', 'page.js'];

interface Scripts {
  files: Map<string, TextFile>;
  revision: string;
}

async function loadScripts(): Promise<Scripts> {
  const bodies = await Promise.all(
    SCRIPTS.map((name) => readFile(join(BUILT_DIR, 'proxyctl/isolated', name))),
  );
  return {
    files: new Map(SCRIPTS.map((name, at) => [name, new TextFile(name, bodies[at]!)])),
    revision: hashOf(Buffer.concat(bodies)),
  };
}

/** The worker's own URL never changes, so the browser finds an upgrade by these bytes. */
function workerScript(setup: SiteSetup): string {
  const url = JSON.stringify(runtimeUrl(setup, { protocol: '', port: 'PORT' }, 'site-worker.js'));
  return `self.__proxyctl = ${JSON.stringify(setup)};
importScripts(${url}.replace(':PORT', location.port && ':' + location.port));
`;
}

function isBroker(setup: SiteSetup, origin: string | undefined, host: string): boolean {
  if (!origin || !URL.canParse(origin)) return false;
  const like = { protocol: new URL(origin).protocol, port: /:(\d+)$/.exec(host)?.[1] ?? '' };
  return brokerOrigins(setup, like).includes(origin);
}

/** Takes every request to a site host before any route can. Called on the root, before any route is added. */
export function registerSites(app: FastifyInstance, { config, gate: { origins } }: Context): void {
  let loading: Promise<Scripts> | undefined;

  async function respond(request: FastifyRequest, reply: FastifyReply, sitesHost: string): Promise<unknown> {
    const { files, revision } = await (loading ??= loadScripts());
    const setup: SiteSetup = {
      sitesHost,
      basePath: config.basePath,
      publicOrigin: config.publicUrl && new URL(config.publicUrl).origin,
      allowedOrigins: config.allowedOrigins
        .filter((entry) => URL.canParse(entry))
        .map((url) => new URL(url).origin),
      revision,
    };
    const { method, headers, url, raw } = request;
    const [path = '', query] = url.split('?');
    const name = /^(GET|HEAD)$/.test(method) && path.startsWith(OWN_PATH) ? path.slice(OWN_PATH.length) : '';
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });

    const file = files.get(name);
    if (file) {
      if (query === `v=${revision}`) reply.header('cache-control', 'public, max-age=31536000, immutable');
      reply.headers({
        vary: 'accept-encoding',
        'access-control-allow-origin': '*',
        'cross-origin-resource-policy': 'cross-origin',
      });
      return file.send(request, reply);
    }
    if (name === 'worker.js') {
      reply.headers({ 'cache-control': 'no-cache', 'service-worker-allowed': '/' });
      return reply.type('text/javascript; charset=utf-8').send(workerScript(setup));
    }
    if (name === 'ping') {
      const ping: SitePing = { name: 'proxyctl', ...setup };
      return reply.header('access-control-allow-origin', '*').send(ping);
    }
    if (name === 'empty')
      return reply.header('cache-control', 'public, max-age=31536000, immutable').send('');
    // Only for the front end: one site must not wipe another's storage.
    if (name === 'clear' && isBroker(setup, headers.origin, origins.host(raw))) {
      reply.headers({
        'access-control-allow-origin': headers.origin,
        'access-control-allow-credentials': 'true',
      });
      return reply.header('clear-site-data', '"storage"').code(204).send();
    }
    // To a script or an image, HTML would be a lie.
    if (headers['sec-fetch-mode'] === 'navigate' || headers.accept?.includes('text/html')) {
      reply.header('cross-origin-resource-policy', 'cross-origin');
      return reply.type('text/html; charset=utf-8').send(siteBootstrapPage(setup, false));
    }
    return reply
      .code(404)
      .type('text/plain; charset=utf-8')
      .send('Not found. This host stands for a proxied site.\n');
  }

  app.addHook('onRequest', (request, reply, next) => {
    const sitesHost = origins.sitesHostOf(request.raw);
    if (!sitesHost) return next();
    if (config.relayOnly) return void reply.code(404).send('Not found\n');
    respond(request, reply, sitesHost).catch(next);
  });
}
