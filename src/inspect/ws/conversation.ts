import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { blame, ClientError, peerError, type Peer } from '../../client/errors.js';
import { stopwatch } from '../../client/limits.js';
import type { OpenWebSocket } from '../../client/types.js';
import { codeOf } from '../../errors.js';
import type { Action } from './actions.js';
import { describePayload, type Event } from './events.js';

const QUIET = 1000;
const QUIET_WHILE_DUE = 5000;
/** A relay or a site is silent while it gathers a long message. */
const QUIET_PER_MIB = 500;
const FRAMES_STAY = 'Bare forwards messages, not frames';

export interface Listener {
  event(event: Event): void;
  /** If it throws, the conversation ends with that error. */
  payload(bytes: Buffer): void;
}

/** An open WebSocket, with all that passes on it told to a listener. */
export class Conversation {
  /** Gives the failure, if the connection ended without a close frame. */
  readonly ended: Promise<Error | undefined>;
  private readonly socket: WebSocket;
  private readonly over = new AbortController();
  private readonly pings = new Map<string, () => number>();
  private failure: Error | undefined;
  private fragment = 0;
  private lastHeard = performance.now();
  private readonly due = { replies: 0, bytes: 0 };

  constructor(
    { socket, connection }: OpenWebSocket,
    private readonly peer: Peer,
    private readonly viaBare: boolean,
    private readonly listener: Listener,
  ) {
    this.socket = socket;
    connection.on('data', () => (this.lastHeard = performance.now()));
    socket.on('message', (payload: Buffer, binary) => this.receive(payload, binary));
    // Over Bare, control frames are the relay's own.
    if (!viaBare) this.watchControlFrames();
    socket.on('error', (error) => {
      const what = `broke the WebSocket protocol (${error.message})`;
      this.failure ??= codeOf(error)?.startsWith('WS_')
        ? peerError(peer, 'protocol', what, '')
        : blame(error, peer);
    });
    this.ended = new Promise((resolve) => {
      socket.once('close', (code, reason) => {
        this.over.abort();
        if (code !== 1006)
          listener.event({ type: 'close', direction: 'received', code, reason: reason.toString() });
        else if (connection.errored instanceof ClientError) this.failure ??= connection.errored;
        else
          this.failure ??= peerError(peer, 'reset', 'dropped the connection with no close frame (1006)', '');
        if (viaBare && code === 1005)
          this.note(`${FRAMES_STAY}: this relay does not pass on the site's close code.`);
        resolve(this.failure);
      });
    });
  }

  get isOpen(): boolean {
    return this.socket.readyState === WebSocket.OPEN;
  }

  private receive(payload: Buffer, binary: boolean): void {
    this.due.replies--;
    this.tell(binary ? 'binary' : 'text', 'received', payload);
    try {
      this.listener.payload(payload);
    } catch (error) {
      this.abort(error as Error);
    }
  }

  private watchControlFrames(): void {
    this.socket.on('ping', (payload) => {
      this.tell('ping', 'received', payload);
      // ws has answered by itself.
      if (this.isOpen) this.tell('pong', 'sent', payload);
    });
    this.socket.on('pong', (payload) => {
      this.tell('pong', 'received', payload, { roundTrip: this.pings.get(payload.toString())?.() });
      this.pings.delete(payload.toString());
    });
  }

  private tell(
    type: 'text' | 'binary' | 'ping' | 'pong',
    direction: 'sent' | 'received',
    payload: Buffer,
    more = {},
  ): void {
    this.listener.event({ type, direction, ...describePayload(payload, type), ...more });
  }

  private note(message: string): void {
    this.listener.event({ type: 'note', message });
  }

  private pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.over.signal }).catch(() => {});
  }

  private async sendMessage(type: 'text' | 'binary', payload: Buffer): Promise<void> {
    const splits = this.fragment > 0 && payload.length > this.fragment;
    if (splits && this.viaBare) this.note(`${FRAMES_STAY}: the site gets this message in one piece.`);
    const size = splits && !this.viaBare ? this.fragment : Math.max(1, payload.length);
    const frames = Math.max(1, Math.ceil(payload.length / size));
    this.due.replies = Math.max(0, this.due.replies) + 1;
    this.due.bytes += payload.length;
    this.tell(type, 'sent', payload, { frames });
    for (let frame = 1; frame <= frames && this.isOpen; frame++) {
      const options = { binary: type === 'binary', fin: frame === frames };
      // Waiting for each frame keeps a long message from piling up. A failure shows as the socket's close.
      await new Promise((resolve) =>
        this.socket.send(payload.subarray((frame - 1) * size, frame * size), options, resolve),
      );
    }
  }

  async perform(action: Exclude<Action, { type: 'help' | 'close' }>): Promise<void> {
    if (action.type === 'fragment') this.fragment = action.size;
    else if (action.type === 'wait') await this.pause(action.ms);
    else if (action.type === 'text' || action.type === 'binary')
      await this.sendMessage(action.type, action.payload);
    else if (this.viaBare)
      this.note(`${FRAMES_STAY}: a ${action.type} cannot reach the site, and was not sent.`);
    else {
      if (action.type === 'ping') this.pings.set(action.payload.toString(), stopwatch());
      this.socket[action.type](action.payload);
      this.tell(action.type, 'sent', action.payload);
    }
  }

  /** Waits until nothing has come for `ms`; by default for a second, or longer while a reply may be on its way. */
  async quiet(ms?: number): Promise<void> {
    this.lastHeard = performance.now();
    while (!this.over.signal.aborted) {
      const expecting = this.due.replies > 0 || this.pings.size > 0;
      const needed = ms ?? (expecting ? QUIET_WHILE_DUE + (this.due.bytes / 2 ** 20) * QUIET_PER_MIB : QUIET);
      const left = this.lastHeard + needed - performance.now();
      if (left <= 0) return;
      await this.pause(Math.min(left, 100));
    }
  }

  async close(code: number, reason: string): Promise<void> {
    if (!this.isOpen) return;
    if (this.viaBare && (code !== 1000 || reason))
      this.note(`${FRAMES_STAY}: the relay may not pass this close code on.`);
    this.socket.close(code, reason);
    this.listener.event({ type: 'close', direction: 'sent', code, reason });
    await this.quiet(2 * QUIET_WHILE_DUE);
    this.abort(peerError(this.peer, 'timeout', 'did not answer the close frame', ''));
  }

  abort(failure: Error): void {
    if (this.over.signal.aborted) return;
    this.failure ??= failure;
    this.socket.terminate();
  }
}
