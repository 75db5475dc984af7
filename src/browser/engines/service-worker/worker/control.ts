// What our runtime in a proxied page asks of the service worker.
import type { Carrier } from '../../../transports/types.js';
import type { Sender } from '../wire.js';
import { abort } from './aborts.js';
import { setFromScript } from './cookies.js';
import { announceForm } from './forms.js';
import { tell } from './networks.js';
import type { Senders } from './senders.js';
import { openSocket, writeSocket, type SocketRequest } from './sockets.js';
import type { State } from './state.js';

interface Context {
  state: State;
  senders: Senders;
  frame: string;
  carrier(): Promise<Carrier>;
}

/** What must take effect before the page's next request comes in `path`, since a body takes time to read. */
export async function control(
  event: FetchEvent,
  path: string,
  { state, senders, frame, carrier }: Context,
): Promise<Response> {
  const { request, clientId } = event;
  const [, verb, rest = ''] = /^(\w*).?(.*)$/s.exec(path)!;
  if (verb === 'connect') {
    const wanted = (await request.json()) as SocketRequest;
    return openSocket(await carrier(), wanted, await senders.of(event), clientId);
  }
  if (verb === 'cookie') {
    const query = new URLSearchParams(rest);
    await setFromScript(query.get('line')!, new URL(query.get('url')!), await senders.of(event), clientId);
  }
  if (verb === 'sender') state.senders.set(clientId, JSON.parse(decodeURIComponent(rest)) as Sender);
  if (verb === 'abort') abort(rest);
  if (verb === 'send') writeSocket(rest, new Uint8Array(await request.arrayBuffer()));
  if (verb === 'form') announceForm((await request.json()) as string[]);
  if (verb === 'synchronous') tell(frame, { type: 'synchronous' });
  if (verb === 'report') tell(frame, { type: 'debug', event: { ...(await request.json()), type: 'error' } });
  return new Response(null, { status: 204 });
}
