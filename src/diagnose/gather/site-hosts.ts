// Goes to a site host of the `isolated` engine as a browser would, with no password and no cookie.
import { randomBytes } from 'node:crypto';
import type { HttpClient, HttpResponse, Outcome } from '../../client/http-client.js';
import { addressOf, hostOf, reachOf } from '../../client/urls.js';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import {
  brokerOrigins,
  homeOf,
  isSitesHost,
  originAt,
  OWN_PATH,
  runtimeOrigin,
  sitesHostFor,
  type SitePing,
} from '../../protocol/sites.js';
import { readCertificate, type Certificate } from './certificate.js';
import type { Ours } from './manifest.js';

export type Fetched = { url: string } & Outcome<{ response: HttpResponse }>;

export interface SiteHosts {
  sitesHost: string;
  /** Whether browsers count them as the front end's own site. */
  isSameSite: boolean;
  /** A new one each time, which only a wildcard record can answer for. */
  name: string;
  address?: string;
  frontEndAddress?: string;
  /** A remote deployment's name leads to this machine, so it was not visited. */
  leadsHere?: boolean;
  certificate?: Certificate;
  responses?: Record<'ping' | 'link' | 'worker' | 'runtime' | 'manifest', Fetched>;
  /** The origins whose pages a site host obeys. Set if the ping was proxyctl's. */
  frontEnds?: string[];
  obeysFrontEnd?: boolean;
  /** Whether the engine is worth a try in the browser. */
  isUsable?: boolean;
}

function frontEndsIn({ response }: Fetched, root: URL): string[] | undefined {
  try {
    const ping = JSON.parse(response!.body) as SitePing;
    return ping.name === 'proxyctl' ? brokerOrigins(ping, root).map(String) : undefined;
  } catch {
    return undefined;
  }
}

export async function gatherSiteHosts(http: HttpClient, ours: Ours): Promise<SiteHosts | undefined> {
  const { manifest } = ours;
  const root = new URL(ours.root);
  const sitesHost = sitesHostFor(root.hostname, manifest.sitesHost);
  if (!manifest.engines.includes('isolated') || typeof sitesHost !== 'string' || !isSitesHost(sitesHost))
    return undefined;
  const origin = originAt(`${randomBytes(16).toString('hex')}.${sitesHost}`, root);
  const runtime = runtimeOrigin(sitesHost, root);
  const [address, frontEndAddress, own, { isSameSite }, ...reaches] = await Promise.all([
    addressOf(origin),
    addressOf(root),
    reachOf(root),
    import('../../web/site.js'),
    reachOf(origin),
    reachOf(runtime),
  ]);
  const found: SiteHosts = {
    sitesHost,
    // On loopback the front end moves to `sitesHost`.
    isSameSite: sitesHost.endsWith('.localhost') || isSameSite(root.origin, origin),
    name: hostOf(origin),
    address,
    frontEndAddress,
    leadsHere: own === 'remote' && reaches.some((reach) => reach !== 'remote'),
  };
  if (!address || found.leadsHere) return found;

  found.certificate = await readCertificate(origin, http.timeout, http.tls.ca);
  if (found.certificate?.problem) for (const url of [origin, runtime]) http.overlookCertificate(url);
  const get = async (url: string, accept = '*/*'): Promise<Fetched> => {
    const got = await http.get(url, { anonymous: true, follow: false, headers: { accept } });
    return got.ok ? { url, ok: true, response: got.response } : { url, ...got };
  };
  const [ping, link, worker, script, front] = await Promise.all([
    get(`${origin}${OWN_PATH}ping`),
    get(`${origin}${OWN_PATH}link`, 'text/html'),
    get(`${origin}${OWN_PATH}worker.js`),
    get(`${runtime}${OWN_PATH}bootstrap.js`),
    get(origin + root.pathname + MANIFEST_PATH),
  ]);
  const responses = { ping, link, worker, runtime: script, manifest: front };
  const frontEnds = frontEndsIn(ping, root);
  const obeysFrontEnd = frontEnds?.includes(homeOf(root, sitesHost).origin);
  return {
    ...found,
    responses,
    frontEnds,
    obeysFrontEnd,
    isUsable: obeysFrontEnd && !found.certificate?.problem,
  };
}
