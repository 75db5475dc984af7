// What a stranger could do with a relay. The only private destination tried is a canary that doctor opens.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { attempt } from './http.js';
import type { Relay, RelayClient } from './relay.js';

const FOREIGN_ORIGIN = 'https://elsewhere.proxyctl.invalid';
/** Filters that know the first spelling of this machine often miss the others. */
const SPELLINGS = ['127.0.0.1', 'localhost', '[::ffff:127.0.0.1]'];
const STACK_FRAME =
  /\bat (?:async )?[^\s"<]*(?: \[as \w+\])? ?\(?(?:file:\/\/)?(?:\/|[A-Z]:\\)[^\n"<]{1,200}?:\d+:\d+/;

export interface Exposure {
  relay: Relay;
  /** Whether it lets in a program with no credentials, and a page of another site. */
  anonymous: boolean;
  foreign: boolean;
  /** The spellings by which it reached the canary. Undefined for a relay on another machine. */
  reached?: string[];
  trace?: string;
}

export function findTrace(body: string | undefined): string | undefined {
  return STACK_FRAME.exec(body?.replaceAll('&nbsp;', ' ') ?? '')?.[0];
}

async function tryCanary(client: RelayClient, relay: Relay): Promise<string[]> {
  const reached = new Set<string | undefined>();
  const canary = createServer((request, response) => {
    reached.add(request.url);
    response.end();
  });
  await once(canary.listen(0, '127.0.0.1'), 'listening');
  const { port } = canary.address() as AddressInfo;
  const route = client.route(relay.url);
  await Promise.all(
    SPELLINGS.map((host, at) => attempt(() => client.send(route, new URL(`http://${host}:${port}/${at}`)))),
  );
  route.close();
  canary.close().closeAllConnections();
  return SPELLINGS.filter((_, at) => reached.has(`/${at}`));
}

export async function gatherExposure(client: RelayClient, relay: Relay): Promise<Exposure> {
  const [anonymous, foreign, reached] = await Promise.all([
    client.shake(relay.url, { anonymous: true, origin: client.page.origin }),
    client.shake(relay.url, { anonymous: true, origin: FOREIGN_ORIGIN }),
    relay.reach === 'remote' ? undefined : tryCanary(client, relay),
  ]);
  // Bare's handshake is itself a request that ends in an error.
  const trace = 'answer' in relay.handshake ? findTrace(relay.handshake.answer?.body) : undefined;
  return { relay, anonymous: anonymous.ok, foreign: foreign.ok, reached, trace };
}
