// Where the page believes that it is, and its line to the host.
import { encodeQuery } from '../../../../web/encode.js';
import { parseUrl } from '../../../../web/url.js';
import { type Unsupported } from '../limits.js';
import type { FrameMessage, HostMessage, PageStart, WorkerStart } from '../messages.js';

type Heard<T> = Extract<HostMessage, { type: T }>;

export const here = {
  url: new URL('about:blank'),
  origin: 'null',
  encoding: 'utf-8',
  referrerPolicy: (): string | undefined => undefined,
  /** The runtime's own source, for workers. */
  runtime: '',
  /** Whether it has done what must not be done twice, so that it cannot be run again. */
  hasActed: false,
  /** It is about to be run again, and what it does until then does not count. */
  isStopped: false,
  base: (): string => here.url.href,
};

const ACTS = /^(?:send|navigate|go|open|download|post|call|broadcast)$/;

const listeners = new Map<string, (message: never) => void>();
let post: (message: FrameMessage, transfer: Transferable[]) => void;
let lastId = 0;

export function connect(port: MessagePort, { url, origin, runtime }: PageStart | WorkerStart): void {
  Object.assign(here, { url: new URL(url), origin, runtime });
  post = port.postMessage.bind(port);
  port.onmessage = ({ data }: MessageEvent<HostMessage>) => listeners.get(data.type)?.(data as never);
}

export function send(message: FrameMessage, transfer: Transferable[] = []): void {
  const { type } = message;
  if (here.isStopped && type !== 'read' && type !== 'restart' && type !== 'gone') return;
  here.hasActed ||=
    type === 'fetch'
      ? message.method !== 'GET'
      : type === 'history'
        ? message.how === 'push'
        : ACTS.test(type);
  post(message, transfer);
}

/** Has the visitor told that the page needs another engine. */
export function unsupported(feature: Unsupported): void {
  send({ type: 'unsupported', feature });
}

export function on<T extends HostMessage['type']>(type: T, listener: (message: Heard<T>) => void): void {
  listeners.set(type, listener);
}

export function nextId(): number {
  return ++lastId;
}

/** The secret by which the host knows a frame or a popup of this document's. */
export function newFrameId(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join('-');
}

/** A query is in the page's own encoding, but for `fetch` and modules. */
export function resolve(
  url: unknown,
  base: string = here.base(),
  encoding: string = here.encoding,
): URL | undefined {
  return parseUrl(encodeQuery(`${url}`, encoding), base);
}

/** As `resolve`, for the APIs that throw. */
export function mustResolve(url: unknown): URL {
  const resolved = resolve(url);
  if (!resolved) throw new DOMException(`'${url}' is not a valid URL.`, 'SyntaxError');
  return resolved;
}

export function timed<T>(kind: 'html' | 'css' | 'js', url: string, rewrite: () => T): T {
  const began = performance.now();
  const result = rewrite();
  send({ type: 'rewrote', kind, url, ms: performance.now() - began });
  return result;
}
