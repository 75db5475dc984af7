import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ResponseHead } from '../../../protocol/http-head.js';
import { brokenOff, ResponseParser } from '../../../protocol/http-response.js';
import { READ_BYTES, type BufferBudget, type Holding } from '../../limits/buffers.js';
import { DialError } from '../errors.js';
import type { Connection, ConnectionUser, Pool } from './pool.js';
import { sendBody, serialize, type HttpRequest, type Wire } from './request.js';

const REPEATABLE = new Set(['GET', 'HEAD', 'OPTIONS']);

/** After `onEnd`, `onUpgrade` or `onError`, or an abort, nothing more is called. What one throws goes to `onError`. */
export interface ResponseHandler {
  /** `isAlone` says that no call follows at once. */
  onHead(head: ResponseHead, isAlone: boolean): void;
  onData(bytes: Uint8Array): void;
  /** With the last of the body, which may be empty. */
  onEnd(bytes: Uint8Array): void;
  onUpgrade?(head: ResponseHead, socket: Duplex): void;
  onError(error: unknown): void;
}

export const isSecure = ({ protocol }: URL): boolean => protocol === 'https:' || protocol === 'wss:';
export const originOf = (url: URL): string => `${isSecure(url) ? 'https' : 'http'}://${url.host}`;

/** One request and its response. */
export class Exchange implements ConnectionUser {
  /** If so, nothing else uses the memory under the bytes that the handler gets. */
  isOnNetwork = false;
  readonly #wire: Wire;
  #connection: Connection | undefined;
  readonly #holding: Holding;
  /** Its part that is for the response: unfinished headers, or the read that follows a pause. */
  #held = 0;
  #parser!: ResponseParser;
  #dialling: AbortController | undefined;
  /** Set while the request's body is on its way. */
  #stopBody: (() => void) | undefined;
  #hasBytes = false;
  #hasHead = false;
  #isOver = false;

  constructor(
    private readonly request: HttpRequest,
    private readonly handler: ResponseHandler,
    private readonly pool: Pool,
    private readonly dial: (url: URL, signal: AbortSignal) => Promise<Duplex>,
    buffers: BufferBudget,
  ) {
    this.#wire = serialize(request);
    const full = (): void =>
      this.#fail(new DialError('exhausted', request.url.host, 'limits.bufferedBytesTotal'));
    // Later, since room may be made in the middle of one of our own calls.
    this.#holding = buffers.open(() => queueMicrotask(() => this.#isOver || full()));
    if (request.body) this.#holding.whilePaused(request.body, 2 * READ_BYTES);
    const kept = request.upgrade ? undefined : pool.take(originOf(request.url));
    if (kept) this.#send(kept);
    else void this.#connect();
  }

  pause(): void {
    this.#connection?.socket.pause();
    this.#hold(READ_BYTES);
  }

  resume(): void {
    this.#connection?.socket.resume();
    this.#hold(0);
  }

  /** Closes the connection, or gives up the dial. It does nothing once the response is whole. */
  abort(): void {
    this.#dialling?.abort();
    this.#leave()?.close();
  }

  onBytes(bytes: Uint8Array): void {
    this.#hasBytes = true;
    try {
      const body = this.#parser.feed(bytes);
      if (!this.#hasHead) this.#hold(this.#parser.head ? 0 : this.#held + bytes.length);
      this.#deliver(body);
    } catch (error) {
      this.#fail(error);
    }
  }

  onClosed(error?: Error): void {
    const { method, body } = this.request;
    const isStale = this.#connection!.isReused && !this.#hasBytes;
    this.#connection = undefined;
    // The site may close a kept connection just as we use it.
    if (isStale && !body && REPEATABLE.has(method)) return void this.#connect();
    try {
      if (error) throw error;
      this.#parser.finish();
      this.#deliver(Buffer.alloc(0));
    } catch (failure) {
      this.#fail(failure);
    }
  }

  async #connect(): Promise<void> {
    const { url } = this.request;
    try {
      this.request.beforeDial?.();
      this.#dialling = new AbortController();
      const socket = await this.dial(url, this.#dialling.signal);
      this.#dialling = undefined;
      if (this.#isOver) socket.destroy();
      else this.#send(this.pool.wrap(socket, originOf(url)));
    } catch (error) {
      // Never before the constructor has returned.
      queueMicrotask(() => this.#isOver || this.#fail(error));
    }
  }

  #send(connection: Connection): void {
    const { url, method, body, upgrade } = this.request;
    const allowsHeadless = url.port === '' && !connection.isReused && !upgrade;
    this.#parser = new ResponseParser({ method, upgrade, secure: isSecure(url), allowsHeadless });
    this.#connection = connection;
    this.isOnNetwork = connection.socket instanceof Socket;
    connection.user = this;
    connection.socket.write(this.#wire.head, 'latin1');
    if (!body) return;
    this.#stopBody = sendBody(body, connection.socket, this.#wire.length, (error) => {
      if (this.#isOver) return;
      if (error) return this.#fail(error);
      this.#stopBody?.();
      this.#stopBody = undefined;
    });
  }

  #deliver(bytes: Uint8Array): void {
    const { head, isDone, rest } = this.#parser;
    if (!head) return;
    if (head.status === 101) {
      const socket = this.#leave()?.detach(rest);
      if (!socket) throw brokenOff();
      return this.handler.onUpgrade!(head, socket);
    }
    if (!this.#hasHead) {
      this.#hasHead = true;
      this.handler.onHead(head, !isDone && bytes.length === 0);
      if (this.#isOver) return;
    }
    if (!isDone) return bytes.length > 0 ? this.handler.onData(bytes) : undefined;
    // NTLM and Negotiate log in the connection, which the next visitor must not inherit.
    const isClean = head.keepAlive && rest.length === 0 && !this.#stopBody && !this.#wire.bindsLogin;
    const connection = this.#leave();
    if (connection && isClean) {
      connection.isReused = true;
      this.pool.keep(connection);
    } else connection?.close();
    this.handler.onEnd(bytes);
  }

  #hold(bytes: number): void {
    const change = bytes - this.#held;
    this.#held = bytes;
    this.#holding.add(change);
  }

  #fail(error: unknown): void {
    this.abort();
    this.handler.onError(error);
  }

  #leave(): Connection | undefined {
    const connection = this.#connection;
    this.#isOver = true;
    this.#holding.close();
    this.#stopBody?.();
    this.#connection = this.#stopBody = undefined;
    if (connection) connection.user = undefined;
    return connection;
  }
}
