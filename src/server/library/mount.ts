// proxyctl inside another application. It runs a Fastify of its own, so that the host's parsers, hooks and
// decorators cannot clash with ours, and takes only the requests that are meant for it.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { FastifyInstance, HTTPMethods } from 'fastify';
import { loadConfig } from '../../config/load.js';
import { packageRoot } from '../../package.js';
import { parseSessionUrl } from '../../protocol/shuffle.js';
import { BUILT_IN_FRONT_END, publicDirOf } from '../assets/front-end.js';
import { Site } from '../assets/site.js';
import { createContext, type Context } from '../context.js';
import { createFastify } from '../fastify.js';
import { exposureWarning } from '../gate/index.js';
import { createLogger } from '../log.js';
import { canonicalUrl, isWispPath } from '../relay-paths.js';
import { registerRoutes } from '../routes.js';
import type { ProxyOptions } from './types.js';

export interface Mount {
  context: Context;
  /** Whether the request is ours to answer. */
  claims(request: IncomingMessage): boolean;
  /** Whether it is for a site host, where nothing of the host application's may answer. */
  isForSiteHost(request: IncomingMessage): boolean;
  handle(request: IncomingMessage, response: ServerResponse): void;
  warnIfExposed(bound: AddressInfo | string | null): void;
  close(): Promise<void>;
}

function contextFor({ dir, password, metricsToken: _, logOutput, ...settings }: ProxyOptions): Context {
  // PORT and HOST are the host's, and so are the public/ and the config of its folder unless it says otherwise.
  const env = { PROXYCTL_PASSWORD: process.env.PROXYCTL_PASSWORD };
  const loaded = loadConfig({ dir: dir ?? packageRoot, password, settings, env });
  const config = dir === undefined ? { ...loaded, dir: process.cwd() } : loaded;
  const context = createContext(config, createLogger(config.logLevel, logOutput));
  // The folder itself is never the front end by default: it holds the host's own code.
  const own = dir === undefined && config.publicDir === undefined ? undefined : publicDirOf(config);
  context.frontEnd = own ?? (dir === undefined && config.basePath === '/' ? undefined : BUILT_IN_FRONT_END);
  return context;
}

const pathOf = ({ url = '' }: { url?: string }): string => url.split('?', 1)[0]!;

const isSessionUrl = (url = ''): boolean => parseSessionUrl(url, '/') !== undefined;

function claimSubpath(base: string): Mount['claims'] {
  return (request) => `${pathOf(request)}/`.startsWith(base);
}

/** At the root, the paths are shared: ours are those for which we have a route or a file. */
async function claimOwnPaths(app: FastifyInstance, { config, frontEnd }: Context): Promise<Mount['claims']> {
  const site = await Site.open(config, frontEnd);
  const prefixes = [config.scramjet.prefix, config.ultraviolet.prefix];
  return (request) => {
    const path = pathOf({ url: canonicalUrl(config, request.url ?? '') });
    if (prefixes.some((prefix) => path.startsWith(prefix))) return true;
    if (config.sessions.enabled && [request.url, request.headers.referer].some(isSessionUrl)) return true;
    // The host's health is not ours to report.
    if (path === '/healthz') return false;
    let file: string;
    try {
      file = decodeURIComponent(path).slice(1);
    } catch {
      return false;
    }
    const route = app.findRoute({ method: request.method as HTTPMethods, url: path });
    if (!route) return false;
    if (route.params['*'] !== file || site.find(file) || isWispPath(config, file)) return true;
    // "/*" and the 404 page would take every route of the host's.
    return (site.wildcardFor(file)?.route ?? '*') !== '*';
  };
}

export async function mount(options: ProxyOptions): Promise<Mount> {
  const context = contextFor(options);
  const app = createFastify(context);
  try {
    await registerRoutes(app, context, { token: options.metricsToken });
    await app.ready();
  } catch (error) {
    await app.close().catch(() => {});
    throw error;
  }
  const base = context.config.basePath;
  const claimsPath = base === '/' ? await claimOwnPaths(app, context) : claimSubpath(base);
  const isForSiteHost: Mount['isForSiteHost'] = (request) =>
    context.gate.origins.sitesHostOf(request) !== undefined;
  return {
    context,
    isForSiteHost,
    claims: (request) => isForSiteHost(request) || claimsPath(request),
    handle: (request, response) => app.routing(request, response),
    warnIfExposed(bound) {
      if (!bound || typeof bound === 'string') return;
      const warning = exposureWarning({ host: bound.address, password: context.config.password });
      if (warning) context.log.warn(warning);
    },
    close: () => app.close(),
  };
}
