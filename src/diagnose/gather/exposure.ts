// What an outsider could do with a relay. The only private destination tried is a canary that doctor opens.
import { once } from 'node:events';
import { connect } from 'node:net';
import { networkInterfaces } from 'node:os';
import { attempt } from '../../client/http-client.js';
import { openCanary } from './canary.js';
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
  const { port, paths, close } = await openCanary();
  const route = client.route(relay.url);
  // Some relays leave a destination that they refuse unanswered.
  const limit = client.http.timeout / 5;
  await Promise.all(
    SPELLINGS.map((host, at) =>
      attempt(() => client.send(route, new URL(`http://${host}:${port}/${at}`), {}, limit)),
    ),
  );
  route.close();
  close();
  return SPELLINGS.filter((_, at) => paths.has(`/${at}`));
}

/** Whether a server on this machine listens on every interface: it then takes a connection to any of our addresses. */
export async function listensEverywhere(url: string): Promise<boolean> {
  // macOS alone has no second address on loopback.
  const others = Object.values(networkInterfaces())
    .flat()
    .filter((entry) => entry?.family === 'IPv4' && !entry.internal);
  const host = process.platform === 'darwin' ? others[0]?.address : '127.0.0.2';
  if (!host) return false;
  const { port, protocol } = new URL(url);
  const socket = connect(Number(port || (protocol === 'https:' ? 443 : 80)), host);
  const { ok } = await attempt(() => once(socket, 'connect', { signal: AbortSignal.timeout(1000) }));
  socket.on('error', () => {}).destroy();
  return ok;
}

export async function gatherExposure(client: RelayClient, relay: Relay): Promise<Exposure> {
  const [anonymous, foreign, reached] = await Promise.all([
    client.shake(relay.url, { anonymous: true, origin: client.page.origin }),
    client.shake(relay.url, { anonymous: true, origin: FOREIGN_ORIGIN }),
    relay.reach === 'remote' ? undefined : tryCanary(client, relay),
  ]);
  // Bare's handshake is itself a request that ends in an error.
  const trace = 'response' in relay.handshake ? findTrace(relay.handshake.response?.body) : undefined;
  return { relay, anonymous: anonymous.ok, foreign: foreign.ok, reached, trace };
}
