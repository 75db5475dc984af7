import { hostOf, isLoopback, reachOf } from '../../client/urls.js';
import { isProbeHost } from '../../protocol/names.js';
import { keep, type Dial } from '../visit.js';
import type { Probe } from './types.js';

/** `try` asks the relay, and stands in if it does not get there. */
export type Routing = 'relay' | 'try' | 'stand-in' | 'refuse';

/** Gives the function that decides who responds when the browser asks this relay for a destination. */
export async function routerFor(
  dial: Dial,
  probe: Probe | undefined,
): Promise<(host: string, port: number) => Routing> {
  const isRemote = (await reachOf(dial.url)) === 'remote';
  return (host, port) => {
    keep(dial.destinations, host);
    if (!probe) return 'relay';
    const isListener = host === hostOf(probe.url) && port === Number(probe.url.port);
    if (!isListener && !isProbeHost(host)) return 'refuse';
    // A remote relay is never given an address on its own machine.
    if (isRemote && isLoopback(host)) return probe.standIn ? 'stand-in' : 'refuse';
    return probe.standIn ? 'try' : 'relay';
  };
}
