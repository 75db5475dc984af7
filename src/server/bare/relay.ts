import type { IncomingMessage, ServerResponse } from 'node:http';
import { createBareServer } from '@tomphttp/bare-server-node';
import type { Context } from '../context.js';
import { createAgents } from '../egress/agents.js';
import type { Refusal } from '../gate/index.js';
import type { Client } from '../limits/index.js';
import type { Visitor } from '../limits/websockets.js';
import { toRefusal } from './errors.js';
import { Exchange, type Relay } from './request.js';
import { tunnel } from './websocket.js';

export interface BareRelay {
  manifest: object;
  /** Resolves once the answer has begun, or with the reason why there is none. */
  exchange(client: Client, request: IncomingMessage, response: ServerResponse): Promise<Refusal | void>;
  tunnel(visitor: Visitor, request: IncomingMessage): void;
}

export function createRelay(context: Context): BareRelay {
  const stock = createBareServer('/', { legacySupport: false, blockLocal: false });
  const relay: Relay = { context, agents: createAgents(context.egress), route: stock.routes.get('/v3/')! };
  const { versions, language, project } = stock.instanceInfo;
  // Its own server, with its limiter and timers, is not used: the gate and our limits stand in its place.
  stock.close();
  return {
    manifest: { versions, language, project },
    exchange: (client, request, response) =>
      new Exchange(relay, client, request, response).run().catch(toRefusal),
    tunnel: (visitor, request) => tunnel(relay, visitor, request),
  };
}
