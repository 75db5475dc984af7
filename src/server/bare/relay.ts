import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Context } from '../context.js';
import { HttpClient } from '../egress/http/index.js';
import type { Client } from '../limits/index.js';
import type { Visitor } from '../limits/websockets.js';
import { sendError } from './errors.js';
import { readRequest, type Version } from './headers.js';
import { LegacySockets } from './legacy-websocket.js';
import { Transfer, type Relay } from './request.js';
import { tunnel } from './websocket.js';

export type Endpoint = '' | 'ws-new-meta' | 'ws-meta';

export interface BareRelay {
  serve(
    version: Version,
    endpoint: Endpoint,
    client: Client,
    request: IncomingMessage,
    response: ServerResponse,
  ): void;
  tunnel(visitor: Visitor, request: IncomingMessage): void;
  tunnelLegacy(version: 1 | 2, request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void>;
}

export async function createRelay(context: Context): Promise<BareRelay> {
  const relay: Relay = { context, http: new HttpClient(context) };
  const legacy = new LegacySockets(relay);
  const stock =
    context.config.bare.backend === 'builtin'
      ? undefined
      : (await import('./stock-backend.js')).stockRelay(context);
  return {
    serve(version, endpoint, client, request, response) {
      try {
        if (version !== 3 && endpoint) {
          const { headers, body } =
            endpoint === 'ws-meta'
              ? legacy.readMeta(version, request)
              : legacy.newMeta(version, client, request);
          return void response
            .writeHead(200, { ...headers, 'cache-control': 'no-store' })
            .end(Buffer.from(body));
        }
        const asked = readRequest(version, request.headers, request.url!);
        if (stock && version === 3) stock(client, request, response);
        else new Transfer(relay, client, asked, request, response);
      } catch (error) {
        sendError(response, error);
      }
    },
    tunnel: (visitor, request) => tunnel(relay, visitor, request),
    tunnelLegacy: (...upgrade) => legacy.tunnel(...upgrade),
  };
}
