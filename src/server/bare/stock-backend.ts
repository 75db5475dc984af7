// `bare.backend: "bare-server-node"`. On its own the package forwards and passes whatever it is asked to.
import type { Agent, ClientRequest, IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import { createBareServer } from '@tomphttp/bare-server-node';
import {
  BareError as StockError,
  type BareRequest,
  type Options,
  type RouteCallback,
} from '@tomphttp/bare-server-node/dist/BareServer.js';
import type { Context } from '../context.js';
import type { Client } from '../limits/index.js';
import { BareError, chargeDial, sendError, timedOut, toRefusal } from './errors.js';
import { hasBody, inertHeaders, mayForward, mayPass } from './headers.js';
import { createAgents, type DialOptions } from './stock-agents.js';

interface Relay {
  context: Context;
  agents: ReturnType<typeof createAgents>;
  /** The package's handler of `/v3/`. */
  route: RouteCallback;
}

/** The length of each part of `x-bare-headers` but the last, with its semicolon. */
const PART_LENGTH = 3073;
const MAX_HEADER_BYTES = 96 * 1024;
const REPEATABLE = new Set(['GET', 'HEAD', 'OPTIONS']);

/** The package would abort on every close, a finished request's too, which costs an error with its stack. */
const UNWATCHED: unknown = { on() {} };

type Dispatcher = Agent & { addRequest(request: ClientRequest, options: object): void };

/** What the package cannot see it cannot forward. */
function visibleHeaders(headers: IncomingHttpHeaders): Headers {
  const visible = new Headers();
  for (const [name, value] of Object.entries(headers)) {
    // It joins the parts through an array with their index, and a huge one takes minutes.
    const isStray = /^x-bare-headers(?!(-\d{1,3})?$)/.test(name);
    if (mayForward(name) && name[0] !== ':' && !isStray) visible.set(name, String(value));
  }
  return visible;
}

function passedHeaders(given: Headers): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, value] of given) {
    if (!mayPass(name) && !name.startsWith('x-bare-')) continue;
    // A split after a space loses it, since a header's value is trimmed. JSON can spell it otherwise.
    const part = /^x-bare-headers-(\d+)$/.exec(name);
    const lost = part && given.has(`x-bare-headers-${Number(part[1]) + 1}`) ? PART_LENGTH - value.length : 0;
    headers[name] = value + '\\u0020'.repeat(Math.max(0, lost));
  }
  return { ...headers, ...inertHeaders(3) };
}

/**
 * One request. bare-server-node reads the protocol's headers, sends the request and words the response.
 * The bodies go past it: its web streams throw when a client leaves in mid-upload, and know no limits.
 */
class Exchange {
  #outgoing: ClientRequest | undefined;
  #incoming: IncomingMessage | undefined;
  readonly #idle: NodeJS.Timeout;

  constructor(
    private readonly relay: Relay,
    private readonly client: Client,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    this.#idle = setTimeout(() => this.#timeOut(), relay.context.config.limits.idleSeconds * 1000);
    response.once('close', () => {
      clearTimeout(this.#idle);
      if (!this.#incoming?.readableEnded || !this.#outgoing?.writableEnded) this.#outgoing?.destroy();
    });
  }

  /** Resolves once the response has begun. */
  async run(): Promise<void> {
    const result = await this.#ask().catch((error: unknown) => {
      // The destination may close a kept connection just as we use it.
      const isStale = this.#outgoing?.reusedSocket && toRefusal(error).body.code === 'CONNECTION_RESET';
      const isRepeatable = REPEATABLE.has(this.request.method!) && !hasBody(this.request.headers);
      if (isStale && isRepeatable && !this.response.destroyed) return this.#ask();
      throw error;
    });
    const incoming = this.#incoming!.removeAllListeners('data');
    const headers = passedHeaders(result.headers);
    if (incoming.statusCode === 204 || incoming.statusCode === 304) delete headers['content-length'];
    this.response.writeHead(result.status, headers);
    // Server-sent events may send nothing else for a long time.
    if (incoming.readableLength === 0 && !incoming.complete) this.response.write(Buffer.alloc(0));
    incoming.once('close', () => incoming.readableEnded || this.response.destroy());
    this.#carry(incoming, this.response, 'bytesDown');
  }

  async #ask(): Promise<Response> {
    const { request, relay } = this;
    const asked = {
      url: `http://bare.invalid${request.url}`,
      method: request.method,
      headers: visibleHeaders(request.headers),
      // One that never ends keeps the package from ending the request.
      body: hasBody(request.headers) ? new ReadableStream() : null,
      native: UNWATCHED,
    };
    const options = {
      httpAgent: this.#watch(relay.agents.http),
      httpsAgent: this.#watch(relay.agents.https),
    };
    try {
      return await relay.route(
        asked as unknown as BareRequest,
        UNWATCHED as ServerResponse,
        options as Options,
      );
    } catch (error) {
      if (!(error instanceof StockError)) throw error;
      throw new BareError(error.status, error.body.code, error.body.id, error.message);
    }
  }

  /** An agent through which we get hold of the request that the package makes. */
  #watch(agent: Agent): Agent {
    const addRequest = (outgoing: ClientRequest, options: { href: string }): void => {
      this.#outgoing = outgoing
        .on('error', () => {})
        .once('response', (incoming) => (this.#incoming = incoming));
      this.#frame(outgoing, options.href);
      const dialling: DialOptions = { beforeDial: () => chargeDial(this.client) };
      (agent as Dispatcher).addRequest(outgoing, Object.assign(options, dialling));
      if (hasBody(this.request.headers)) this.#carry(this.request, outgoing, 'bytesUp');
    };
    const { protocol, defaultPort } = agent as Agent & { protocol: string; defaultPort: number };
    return { protocol, defaultPort, keepAlive: true, addRequest } as unknown as Agent;
  }

  #frame(outgoing: ClientRequest, url: string): void {
    // Node writes the head at once when it sees Expect, and we could no longer say how long the body is.
    if (outgoing.headersSent)
      throw new BareError(400, 'INVALID_HEADER', 'bare.headers.expect', 'Expect cannot be relayed.');
    Object.assign(outgoing, { maxHeaderSize: MAX_HEADER_BYTES });
    if (outgoing.hasHeader('trailer')) outgoing.removeHeader('trailer');
    if (!outgoing.hasHeader('host')) outgoing.setHeader('Host', new URL(url).host);
    if (!hasBody(this.request.headers)) return;
    // Many servers refuse a chunked upload.
    const length = this.request.headers['content-length'];
    if (length) outgoing.setHeader('Content-Length', length);
    else outgoing.setHeader('Transfer-Encoding', 'chunked');
  }

  /** A pipe that counts, and keeps to the client's bandwidth. */
  #carry(from: Readable, to: Writable, counter: 'bytesUp' | 'bytesDown'): void {
    const counts = this.relay.context.stats.relays.bare;
    let isInDebt = false;
    const resume = (): unknown => isInDebt || to.writableNeedDrain || from.resume();
    from.on('data', (chunk: Buffer) => {
      counts[counter] += chunk.length;
      this.#idle.refresh();
      const wait = this.client.carry(chunk.length);
      if (!to.write(chunk) && !to.destroyed) from.pause();
      if (wait === 0) return;
      isInDebt = true;
      from.pause();
      setTimeout(() => {
        isInDebt = false;
        resume();
      }, wait).unref();
    });
    // When the destination goes, the rest of the upload is still read, so that the client gets its response.
    to.on('drain', resume).once('close', () => from.resume());
    from.once('end', () => to.end()).resume();
  }

  #timeOut(): void {
    if (this.response.headersSent) this.response.destroy();
    else this.#outgoing?.destroy(timedOut());
  }
}

/** Serves requests of version 3 whose headers have been checked. */
export function stockRelay(
  context: Context,
): (client: Client, request: IncomingMessage, response: ServerResponse) => void {
  const stock = createBareServer('/', { legacySupport: false, blockLocal: false });
  const relay: Relay = { context, agents: createAgents(context.egress), route: stock.routes.get('/v3/')! };
  // Its own server, with its limiter and timers, is not used: the gate and our limits stand in its place.
  stock.close();
  return (client, request, response) =>
    void new Exchange(relay, client, request, response).run().catch((error) => sendError(response, error));
}
