// The names of the `isolated` engine's site hosts: `<label>.<sitesHost>`, one for each destination origin.
import { isLocalhostName } from './destination.js';

/** Browsers resolve it to loopback and count it as secure. Directly under `localhost`, hosts are third parties. */
export const LOOPBACK_SITES_HOST = 'proxy.localhost';
/** The one folder of a site host that is ours. Every other path is the site's. */
export const OWN_PATH = '/__proxyctl/';
/** The site host that stands for no site. All others load our scripts from it, so that they are cached once. */
export const RUNTIME_LABEL = 'runtime';
/** Where the front end finds what it brought along to its name under `localhost`, in sessionStorage. */
export const MOVE_KEY = 'proxyctl.move.v1';

/** What the server tells a site host's worker and bootstrap page. They take scheme and port from their own URL. */
export interface SiteSetup {
  sitesHost: string;
  basePath: string;
  /** The origin of `publicUrl`. Without it, the front end is at `sitesHost` itself. */
  publicOrigin?: string;
  allowedOrigins: string[];
  /** Changes with the engine's scripts. */
  revision: string;
}

/** The response to `/__proxyctl/ping`, on any site host. */
export type SitePing = SiteSetup & { name: 'proxyctl' };

/** Whether site hosts can stand under a name. A label of theirs takes 33 of a name's 253 characters. */
export const isSitesHost = (name: string): boolean =>
  name.length <= 220 && /^((?!-)[a-z\d-]{1,63}(?<!-)\.)+[a-z][a-z\d-]{0,62}(?<!-)$/.test(name);

export const isLoopbackName = (hostname: string): boolean =>
  isLocalhostName(hostname) || hostname === '127.0.0.1' || hostname === '[::1]';

/** The name under which the site hosts of a front end at `hostname` stand, if there is one. */
export function sitesHostFor(hostname: string, configured: string | null | undefined): string | undefined {
  if (!isLoopbackName(hostname)) return configured ?? undefined;
  return configured && isLocalhostName(configured) ? configured : LOOPBACK_SITES_HOST;
}

/** Where the engine runs for a front end at `root`: there, or on loopback at the name to which it moves. */
export function homeOf(root: string | URL, configured: string | undefined): URL {
  const home = new URL(root);
  if (isLoopbackName(home.hostname)) home.hostname = sitesHostFor(home.hostname, configured)!;
  return home;
}

/** The origin of `hostname`, with the scheme and port of `like`. */
export function originAt(hostname: string, like: { protocol: string; port: string }): string {
  return `${like.protocol}//${hostname}${like.port && `:${like.port}`}`;
}

/** The origins that may hold the broker of a site host. The first is the front end's. */
export function brokerOrigins(setup: SiteSetup, like: { protocol: string; port: string }): string[] {
  const { sitesHost, publicOrigin, allowedOrigins } = setup;
  const own = isLocalhostName(sitesHost)
    ? [sitesHost, 'localhost', '127.0.0.1'].map((name) => originAt(name, like))
    : [publicOrigin ?? originAt(sitesHost, like)];
  return [...new Set([...own, ...allowedOrigins])];
}

export function runtimeOrigin(sitesHost: string, like: { protocol: string; port: string }): string {
  return originAt(`${RUNTIME_LABEL}.${sitesHost}`, like);
}

export function runtimeUrl(setup: SiteSetup, like: { protocol: string; port: string }, name: string): string {
  return `${runtimeOrigin(setup.sitesHost, like)}${OWN_PATH}${name}?v=${setup.revision}`;
}

/** Stands at a URL of a site host until its worker can answer. The server and the worker both send it. */
export function siteBootstrapPage(setup: SiteSetup, fromWorker: boolean): string {
  const json = JSON.stringify({ ...setup, fromWorker }).replaceAll('<', '\\u003c');
  const script = `//${RUNTIME_LABEL}.${setup.sitesHost}'+(location.port&&':'+location.port)+'${OWN_PATH}bootstrap.js?v=${setup.revision}`;
  // With no referrer, the page that follows cannot pass for one that its own site opened.
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="referrer" content="no-referrer">
<meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,"><title>Opening…</title>
<body><noscript>The proxy needs JavaScript.</noscript><script>self.__proxyctl=${json};
document.head.append(Object.assign(document.createElement('script'),{src:'${script}'}))</script>`;
}
