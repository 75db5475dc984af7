// WebSockets of Bare 1 and 2. The handshake is passed on, and then the bytes as they are.
import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { LRUCache } from 'lru-cache';
import type { HttpResponse, ResponseHead } from '../egress/http/index.js';
import { limitRefusal, sendUpgradeRefusal } from '../gate/refusals.js';
import { READ_BYTES } from '../limits/buffers.js';
import type { Client } from '../limits/index.js';
import { BareError, chargeDial, invalidHeader, noWebSocket, timedOut, toRefusal } from './errors.js';
import {
  asFields,
  asNames,
  describeResponse,
  inertHeaders,
  joinUrl,
  outgoingHeaders,
  parseJson,
  readRequest,
  required,
  spelledHeaders,
  type BareRequest,
} from './headers.js';
import { meter } from './meter.js';
import type { Relay } from './request.js';

type Target = Pick<BareRequest, 'url' | 'headers' | 'forward'>;

/** What is known under an id: in version 2 where to connect, and later the destination's handshake. */
interface Meta {
  target?: Target;
  head?: ResponseHead;
}

export interface MetaResponse {
  headers: Record<string, string>;
  body: string;
}

/** The frames are between the page and the site, so these must be the page's own. */
const HANDSHAKE = ['sec-websocket-key', 'sec-websocket-version', 'sec-websocket-extensions'];
/** A stalled direction: a read in the socket, two in the meter and one being written. */
const STALLED_BYTES = 4 * READ_BYTES;

export class LegacySockets {
  readonly #metas = new LRUCache<string, Meta>({
    ttl: 30_000,
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: (meta) => 256 + JSON.stringify(meta).length,
  });

  constructor(private readonly relay: Relay) {}

  newMeta(version: 1 | 2, client: Client, { headers, url }: IncomingMessage): MetaResponse {
    const target = version === 2 ? readRequest(2, headers, url!, 'ws') : undefined;
    // Or one client could push out everyone's.
    chargeDial(client);
    const id = randomBytes(16).toString('hex');
    this.#metas.set(id, { target });
    return { headers: inertHeaders(version), body: id };
  }

  readMeta(version: 1 | 2, request: IncomingMessage): MetaResponse {
    const id = required(request.headers, 'x-bare-id');
    const { head } = this.#meta(id);
    if (!head) throw invalidHeader('x-bare-id', 'is of a WebSocket that has not opened');
    this.#metas.delete(id);
    const headers = inertHeaders(version);
    if (version === 2) describeResponse(version, head, headers);
    else headers['content-type'] = 'application/json';
    return { headers, body: version === 2 ? '' : JSON.stringify({ headers: spelledHeaders(head) }) };
  }

  async tunnel(version: 1 | 2, request: IncomingMessage, socket: Duplex, early: Buffer): Promise<void> {
    const { context, http } = this.relay;
    const { gate, stats, config } = context;
    if (socket.destroyed) return;
    const client = gate.limits.client(gate.origins.clientAddress(request));
    const limit = client.openConnection();
    if (limit) return sendUpgradeRefusal(socket, limitRefusal(limit));
    gate.limits.pending.release(socket);
    const counts = stats.relays.bare;
    const abort = new AbortController();
    const deadline = setTimeout(() => abort.abort(timedOut()), config.limits.connectSeconds * 1000);
    counts.connections++;
    counts.connectionsTotal++;
    socket.once('close', () => {
      counts.connections--;
      client.closeConnection();
      abort.abort();
    });
    try {
      const { id, protocol, target } = this.#readUpgrade(version, request);
      const response = await http.request({
        url: target.url,
        method: 'GET',
        headers: outgoingHeaders({ ...target, forward: [...target.forward, ...HANDSHAKE] }, request.headers),
        upgrade: true,
        signal: abort.signal,
        beforeDial: () => chargeDial(client),
      });
      if (response.status !== 101) throw noWebSocket(response.status);
      const { body: _, ...head } = response;
      if (this.#metas.has(id)) this.#metas.set(id, { head });
      if (early.length > 0) socket.unshift(early);
      this.#join(client, socket, response, protocol);
    } catch (error) {
      sendUpgradeRefusal(socket, toRefusal(error));
    } finally {
      clearTimeout(deadline);
    }
  }

  #meta(id: string): Meta {
    const meta = this.#metas.get(id);
    if (meta) return meta;
    const problem = 'is unknown. An id lasts 30 seconds, and only the worker that gave it knows it';
    throw invalidHeader('x-bare-id', problem);
  }

  #readUpgrade(
    version: 1 | 2,
    { headers }: IncomingMessage,
  ): { id: string; protocol: string; target: Target } {
    const name = 'sec-websocket-protocol';
    const [protocol = '', data = ''] = required(headers, name)
      .split(',')
      .map((item) => item.trim());
    if (version === 2) {
      const { target } = this.#meta(protocol);
      if (!target) throw invalidHeader(name, 'is an id that has been used');
      return { id: protocol, protocol, target };
    }
    if (protocol !== 'bare')
      throw new BareError(
        400,
        'INVALID_BARE_HEADER',
        `request.headers.${name}`,
        'The first protocol must be "bare".',
      );
    const text = data.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    const asked = Object(parseJson(name, text)) as Record<string, unknown>;
    const remote = Object(asked.remote) as Record<string, unknown>;
    const part = (key: string): string => (typeof remote[key] === 'object' ? '' : String(remote[key] ?? ''));
    const target = {
      url: joinUrl(part, 'ws'),
      headers: asFields(asked.headers),
      forward: asNames(asked.forward_headers ?? []).filter((one) => one !== name),
    };
    return { id: typeof asked.id === 'string' ? asked.id : '', protocol, target };
  }

  #join(client: Client, socket: Duplex, { headers, body }: HttpResponse, protocol: string): void {
    const { context } = this.relay;
    const remote = body as Duplex;
    const lines = ['sec-websocket-accept', 'sec-websocket-extensions']
      .filter((name) => headers[name] !== undefined)
      .map((name) => `${name}: ${headers[name]}\r\n`);
    const start = 'HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n';
    socket.write(`${start}Sec-WebSocket-Protocol: ${protocol}\r\n${lines.join('')}\r\n`, 'latin1');

    const drop = (): unknown => socket.destroy();
    const idle = setTimeout(drop, context.config.limits.idleSeconds * 1000);
    const holding = context.gate.limits.buffers.open(drop);
    for (const side of [socket, remote]) holding.whilePaused(side, STALLED_BYTES);
    socket.once('close', () => {
      clearTimeout(idle);
      holding.close();
    });
    socket.pipe(meter(context, client, 'bytesUp', idle)).pipe(remote);
    const down = remote.pipe(meter(context, client, 'bytesDown', idle));
    // What the site sent before it left is still delivered.
    remote.once('close', () => down.end());
    down.pipe(socket).once('finish', drop);
  }
}
