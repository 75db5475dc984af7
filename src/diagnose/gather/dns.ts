// Whether a relay resolves names: it is asked for one destination by its IP address, and by its name.
import { isIP } from 'node:net';
import type { Outcome } from '../../client/http-client.js';
import { addressOf, hostOf } from '../../client/urls.js';
import { isProbeHost } from '../../protocol/names.js';
import { openCanary } from './canary.js';
import type { Lookup, Relay, RelayClient } from './relay.js';

export async function tryLookup(
  client: RelayClient,
  relay: Relay,
  site: URL | undefined,
): Promise<Lookup | undefined> {
  const get = (url: URL): Promise<Outcome> =>
    client.using(relay, async (route) => {
      await client.send(route, url, {}, client.http.timeout / 2);
      return {};
    });
  const at = (url: URL, address: string): URL =>
    Object.assign(new URL('/', url), { hostname: isIP(address) === 6 ? `[${address}]` : address });

  if (site && relay.site && !isIP(hostOf(site))) {
    if (relay.site.ok) return { name: site.hostname, byName: { ok: true }, byAddress: { ok: true } };
    const address = await addressOf(site);
    if (address) return { name: site.hostname, byName: relay.site, byAddress: await get(at(site, address)) };
  }
  // A remote relay is never asked for its own machine, and ours knows `localhost` without a lookup.
  if (!relay.probe || isProbeHost(hostOf(relay.probe))) return undefined;
  const canary = await openCanary();
  const url = new URL(`http://localhost:${canary.port}/`);
  const [byName, byAddress] = await Promise.all([get(url), get(at(url, '127.0.0.1'))]);
  canary.close();
  return { name: url.hostname, byName, byAddress };
}
