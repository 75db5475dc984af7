// The shared network, for requests whose responses a frame gets to hold.
import type { Client } from '../../../../web/request.js';
import { isSameSite } from '../../../../web/site.js';
import { proxiedFetch, type ProxiedRequest, type ProxiedResponse } from '../../../network/fetch.js';
import type { RawRequest, RawResponse } from '../../../transports/types.js';
import type { EngineHost } from '../../types.js';

/** The document that a request is made for, as the host knows it. */
export interface Requester extends Client {
  url: URL;
}

/** Whether an origin, a document and all the frames above that are of one site. */
export function isFirstParty({ origin, ancestors }: Client, to: string = origin): boolean {
  return [origin, ...ancestors].every((each) => isSameSite(each, to));
}

export async function sendLogged(host: EngineHost, request: RawRequest): Promise<RawResponse> {
  const began = performance.now();
  const { url, method, signal } = request;
  let transport = '';
  const log = (status: number, error?: string): void => {
    const ms = performance.now() - began;
    host.debug({ type: 'request', url: url.href, method, status, transport, ms, error });
  };
  try {
    const network = await host.network();
    transport = await network.ready();
    signal?.throwIfAborted();
    const response = await network.request(request);
    log(response.status);
    return response;
  } catch (error) {
    if (!signal?.aborted) log(0, (error as Error).message);
    throw error;
  }
}

export function fetchFor(host: EngineHost, request: ProxiedRequest): Promise<ProxiedResponse> {
  return proxiedFetch(request, {
    send: (hop) => sendLogged(host, hop),
    // The frame can read what it embeds, so another site's images and scripts are fetched without cookies.
    allowsCredentials: ({ client, destination, url }, tainting) =>
      tainting !== 'opaque' || !destination || isFirstParty(client!, url.origin),
  });
}
