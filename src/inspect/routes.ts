import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dialTcp, endpointOf, type Dial } from '../client/connect.js';
import { ClientError, type Failure } from '../client/errors.js';
import { streamRoute } from '../client/stream-route.js';
import { ROUTES, type Limits, type Route, type RouteName } from '../client/types.js';
import { isProbeHost } from '../protocol/names.js';
import { oneOf, parseUrl } from './input.js';
import { parseTls } from './request-flags.js';
import { openServer } from './open.js';
import { authorizationOf, passwordFor, type CommonFlags, type Server } from './server.js';

export interface RouteFlags extends CommonFlags {
  via?: string;
  wisp?: string;
  bare?: string;
  proxyCacert?: string;
  proxyInsecure?: boolean;
}

export interface Routes {
  routes: Route[];
  server: Server | undefined;
  close(): Promise<void>;
}

/** The probe site on loopback, where it stands in for the one that a server answers inside itself. */
export async function listenAsProbeHost(): Promise<{ port: number; close(): void }> {
  const site: HttpServer = (await import('../probe/site.js')).createProbeSite();
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return { port: (site.address() as AddressInfo).port, close: () => site.close().closeAllConnections() };
}

function directRoute(): Route {
  let probe: ReturnType<typeof listenAsProbeHost> | undefined;
  const dial: Dial = async (peer, ...rest) => {
    if (!isProbeHost(peer.url.hostname) || endpointOf(peer.url).port !== 80) return dialTcp(peer, ...rest);
    const { port } = await (probe ??= listenAsProbeHost());
    return dialTcp({ ...peer, url: new URL(`http://127.0.0.1:${port}`) }, ...rest);
  };
  return streamRoute('direct', dial, {}, () => void probe?.then((site) => site.close()));
}

/** A Wisp close reason is one byte, and our server can say which rule stands behind it. */
function explaining(route: Route, server: Server): Route {
  const explain = (url: URL) => async (error: unknown) => {
    if (!(error instanceof ClientError) || ![0x42, 0x48].includes(error.wispReason ?? 0)) throw error;
    const { host, port } = endpointOf(url);
    const verdict = await (await import('./remote.js')).explain(server, host, port).catch(() => undefined);
    if (!verdict || verdict.allowed) throw error;
    const code = verdict.rule === 'unresolved' ? 'unresolved' : error.code;
    throw new ClientError({ ...error.toJSON(), code, fix: verdict.message });
  };
  return {
    ...route,
    request: (url, options) => route.request(url, options).catch(explain(url)),
    webSocket: (url, options) => route.webSocket(url, options).catch(explain(url)),
  };
}

export async function routeThrough(name: RouteName, server: Server | undefined): Promise<Route> {
  if (name === 'direct' || !server) return directRoute();
  const url = server[name];
  if (!url) {
    const message = `${server.root.host} has no ${name === 'wisp' ? 'Wisp' : 'Bare'} relay.`;
    const failure: Failure = {
      layer: 'relay',
      code: 'unsupported',
      message,
      fix: `Name one with --${name}, or change --via.`,
    };
    throw new ClientError(failure);
  }
  // Many a front end borrows a third party's relay, which is not owed its password.
  const borrowed = server.site && url.host !== server.root.host;
  // The Origin is the one that a visitor's browser would send.
  const options = {
    headers: { origin: server.root.origin, ...(!borrowed && authorizationOf(server)) },
    tls: server.tls,
  };
  return name === 'wisp'
    ? explaining((await import('../client/wisp.js')).wispRoute(url, options), server)
    : (await import('../client/bare.js')).bareRoute(url, options);
}

export function defaultRoute(server: Server): RouteName {
  return server.wisp || !server.bare ? 'wisp' : 'bare';
}

async function serverFor(flags: RouteFlags, limits: Limits): Promise<Server> {
  const tls = parseTls('--proxy-cacert', flags.proxyCacert, flags.proxyInsecure);
  const wisp = flags.wisp === undefined ? undefined : parseUrl(flags.wisp, 'ws');
  const bare = flags.bare === undefined ? undefined : parseUrl(flags.bare);
  const named = wisp ?? bare;
  if (named && flags.server === undefined) {
    const root = new URL('/', named.href.replace(/^ws/, 'http'));
    return { root, local: false, wisp, bare, tls, password: passwordFor(flags), close: async () => {} };
  }
  const server = await openServer(flags, { tls, ...limits });
  return {
    ...server,
    site: named ? undefined : server.site,
    wisp: wisp ?? server.wisp,
    bare: bare ?? server.bare,
  };
}

/** The route that the flags ask for, or with `every` all that the server has. */
export async function openRoutes(flags: RouteFlags, limits: Limits, every = false): Promise<Routes> {
  const via = flags.via === undefined ? undefined : oneOf('--via', flags.via, ROUTES);
  const server = via === 'direct' && !every ? undefined : await serverFor(flags, limits);
  try {
    const names = every
      ? ROUTES.filter((name) => name === 'direct' || name === defaultRoute(server!) || server![name])
      : [via ?? (flags.bare && !flags.wisp ? 'bare' : defaultRoute(server!))];
    const routes = await Promise.all(names.map((name) => routeThrough(name, server)));
    const close = async (): Promise<void> => {
      for (const route of routes) route.close();
      await server?.close();
    };
    return { routes, server, close };
  } catch (error) {
    await server?.close();
    throw error;
  }
}
