// Puts on a relay what a real page does: large headers, a WebSocket, and many requests at once.
import { once } from 'node:events';
import type { Route } from '../../client/types.js';
import { asWebSocket } from '../../client/urls.js';
import { attempt, type Outcome } from '../../client/http-client.js';
import { tryLookup } from './dns.js';
import type { Relay, RelayClient } from './relay.js';

/** About as many requests as one page makes. */
export const BURST = 30;
/** Cookies of this size are common once a visitor has logged in, and it is under Node's own limit. */
export const REQUEST_HEADER_BYTES = 10_000;
/** The size of the security policy of a large site. */
export const RESPONSE_HEADER_BYTES = 6000;

async function echoOnce(route: Route, probe: URL, timeout: number): Promise<object> {
  const { socket } = await route.webSocket(new URL(asWebSocket(new URL('ws', probe).href)));
  try {
    socket.send('doctor');
    const [message] = await once(socket, 'message', { signal: AbortSignal.timeout(timeout) });
    if (String(message) !== 'doctor') throw new Error('the echo came back changed');
    return {};
  } finally {
    socket.terminate();
  }
}

/** It comes after the browser's turn, since a burst can get this machine shut out. */
export async function loadTest(
  client: RelayClient,
  relay: Relay,
  site: URL | undefined,
  unsplit: boolean,
): Promise<void> {
  const probe = relay.roundtrip?.ok ? new URL(relay.probe!) : undefined;
  const caller = { origin: client.page.origin };
  const padding = 'x'.repeat(REQUEST_HEADER_BYTES);
  if (site) {
    const headers = Object.entries({ ...client.http.headersFor(site, true), accept: '*/*' });
    relay.site = await client.using(relay, async (route) => ({
      status: (await client.send(route, site, { headers })).status,
    }));
  }
  relay.lookup = await tryLookup(client, relay, site);
  if (probe) {
    [relay.largeRequest, relay.largeResponse, relay.websocket] = await Promise.all([
      client.using(relay, async (route) => {
        const { text } = await client.send(route, new URL('echo', probe), {
          headers: [['cookie', `a=${padding}`]],
        });
        if (!text.includes(padding)) throw new Error('the header did not arrive whole');
        return {};
      }),
      client.using(relay, async (route) => {
        const { headerBytes } = await client.send(
          route,
          new URL(`headers?n=${RESPONSE_HEADER_BYTES}`, probe),
        );
        if (headerBytes < RESPONSE_HEADER_BYTES * 0.9) throw new Error('the headers did not arrive whole');
        return {};
      }),
      relay.version === 3
        ? client.using(relay, (route) => echoOnce(route, probe, client.http.timeout))
        : undefined,
    ]);
  }
  // The stock Bare client puts all of a request's headers on one line.
  if (client.kind === 'bare' && relay.largeRequest?.ok !== false && (unsplit || !probe)) {
    const lines = unsplit ? [padding] : padding.match(/.{1,3000}/g)!;
    const headers = Object.fromEntries(lines.map((line, at) => [`x-padding-${at}`, line]));
    relay.largeRequest = await client.askBare(relay.url, caller, headers);
  }

  const route = client.route(relay.url);
  const echo = probe && ((): Promise<Outcome> => attempt(() => client.send(route, new URL('echo', probe))));
  const times: number[] = [];
  for (let round = 0; round < 3; round++) {
    const began = performance.now();
    if (!(await (echo?.() ?? client.shake(relay.url, caller))).ok) break;
    times.push(performance.now() - began);
  }
  if (times.length > 0) relay.latency = Math.min(...times);

  // Bare's limits count the requests that keep their connection alive, as a browser's do and our client's do not.
  const one = client.kind === 'bare' ? (): Promise<Outcome> => client.askBare(relay.url, caller) : echo;
  if (one) {
    const outcomes = await Promise.all(Array.from({ length: BURST }, one));
    relay.burst = outcomes.filter((outcome) => !outcome.ok);
  }
  route.close();
}
