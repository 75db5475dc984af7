import { ServerResponse, type IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Context } from '../context.js';
import { discard, WORTH_BYTES } from '../discard.js';
import type { Exchange, HttpClient, ResponseHandler, ResponseHead } from '../egress/http/index.js';
import type { Holding } from '../limits/buffers.js';
import type { Client } from '../limits/index.js';
import { chargeDial, sendError, timedOut } from './errors.js';
import { hasBody, outgoingHeaders, responseHead, type BareRequest } from './headers.js';
import { meter } from './meter.js';

const BATCH_BYTES = 256 * 1024;

export interface Relay {
  context: Context;
  http: HttpClient;
}

/** One request, from the visitor to the destination and back. */
export class Transfer implements ResponseHandler {
  readonly #exchange: Exchange;
  readonly #upload: Readable | undefined;
  readonly #idle: NodeJS.Timeout;
  readonly #context: Context;
  #holding: Holding | undefined;
  /** Set while the response is corked. */
  #batch: NodeJS.Immediate | undefined;
  /** Runs while the client is past its bandwidth. */
  #debt: NodeJS.Timeout | undefined;

  constructor(
    { context, http }: Relay,
    private readonly client: Client,
    private readonly asked: BareRequest,
    request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    this.#context = context;
    const headers = outgoingHeaders(asked, request.headers);
    const idle = setTimeout(() => this.onError(timedOut()), context.config.limits.idleSeconds * 1000);
    this.#idle = idle;
    response.on('close', () => {
      clearTimeout(idle);
      this.#holding?.close();
      // It is missing if a header was refused.
      this.#exchange?.abort();
    });
    const body = hasBody(request.headers) ? meter(context, client, 'bytesUp', idle) : undefined;
    const beforeDial = (): void => chargeDial(client);
    this.#exchange = http.dispatch(
      { url: asked.url, method: request.method!, headers, body, beforeDial },
      this,
    );
    this.#upload = body && request.pipe(body);
  }

  onHead(head: ResponseHead, isAlone: boolean): void {
    this.response.writeHead(...responseHead(this.asked, head));
    // Server-sent events may send nothing else for a long time. flushHeaders() would encode the bytes as UTF-8.
    if (isAlone) this.#write(Buffer.alloc(0));
  }

  onData(bytes: Uint8Array): void {
    this.#idle.refresh();
    const wait = this.#count(bytes);
    this.#write(bytes);
    if (wait === 0 || this.#debt) return;
    this.#exchange.pause();
    this.#debt = setTimeout(() => {
      this.#debt = undefined;
      this.#resume();
    }, wait).unref();
  }

  onEnd(bytes: Uint8Array): void {
    const { socket } = this.response;
    const wait = this.#count(bytes);
    if (wait > 0) setTimeout(() => this.response.end(bytes), wait).unref();
    else if (this.#mayFree(bytes)) this.response.end(bytes, () => socket!.destroyed || discard(bytes));
    else this.response.end(bytes);
    this.#hold(wait > 0 ? bytes.length : 0);
  }

  onError(error: unknown): void {
    this.#flush();
    this.#exchange.abort();
    // The rest of the upload is still read, or the client would not get to read why it failed.
    this.#upload?.resume();
    sendError(this.response, error);
  }

  #count({ length }: Uint8Array): number {
    this.#context.stats.relays.bare.bytesDown += length;
    return this.client.carry(length);
  }

  /** TLS gives 16 KiB at a time, so what one turn of the event loop brings is sent in one system call. */
  #write(bytes: Uint8Array): void {
    const { response } = this;
    if (!this.#batch) {
      response.cork();
      this.#batch = setImmediate(this.#flush);
    }
    response.write(bytes, (error) => {
      if (!error && this.#mayFree(bytes)) discard(bytes);
      this.#resume();
    });
    if (response.writableLength < Math.min(BATCH_BYTES, this.#context.gate.limits.buffers.share))
      this.#hold();
    else this.#flush();
  }

  readonly #flush = (): void => {
    if (!this.#batch) return;
    clearImmediate(this.#batch);
    this.#batch = undefined;
    if (this.response.writableEnded) return;
    this.response.uncork();
    if (this.response.writableLength > 0) this.#exchange.pause();
    this.#hold();
  };

  /** The probe site sends its own buffers, and a host application's middleware may keep what is written. */
  #mayFree({ buffer }: Uint8Array): boolean {
    if (buffer.byteLength < WORTH_BYTES) return false;
    const { socket, write } = this.response;
    const isDirect =
      socket instanceof Socket && !socket.destroyed && write === ServerResponse.prototype.write;
    return isDirect && this.#exchange.isOnNetwork;
  }

  readonly #resume = (): void => {
    if (this.response.writableEnded) return;
    this.#hold();
    if (!this.#debt && this.response.writableLength === 0) this.#exchange.resume();
  };

  #hold(more = 0): void {
    const { response } = this;
    const bytes = response.writableLength + more;
    if (bytes > 0 && !response.destroyed)
      this.#holding ??= this.#context.gate.limits.buffers.open(() => response.req.socket.destroy());
    this.#holding?.set(bytes);
  }
}
