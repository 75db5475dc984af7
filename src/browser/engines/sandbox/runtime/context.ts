// Where the page believes that it is, and its line to the host.
import type { FrameMessage, HostMessage, PageStart, WorkerStart } from '../messages.js';

type Heard<T> = Extract<HostMessage, { type: T }>;

export const here = {
  url: new URL('about:blank'),
  origin: 'null',
  encoding: 'utf-8',
  referrerPolicy: (): string | undefined => undefined,
  /** The runtime's own source, for workers. */
  runtime: '',
  base: (): string => here.url.href,
};

const listeners = new Map<string, (message: never) => void>();
let post: (message: FrameMessage, transfer: Transferable[]) => void;
let lastId = 0;

export function connect(port: MessagePort, { url, origin, runtime }: PageStart | WorkerStart): void {
  Object.assign(here, { url: new URL(url), origin, runtime });
  post = port.postMessage.bind(port);
  port.onmessage = ({ data }: MessageEvent<HostMessage>) => listeners.get(data.type)?.(data as never);
}

export function send(message: FrameMessage, transfer: Transferable[] = []): void {
  post(message, transfer);
}

export function on<T extends HostMessage['type']>(type: T, listener: (message: Heard<T>) => void): void {
  listeners.set(type, listener);
}

export function nextId(): number {
  return ++lastId;
}

export function resolve(url: unknown, base: string = here.base()): URL | undefined {
  try {
    return new URL(url as string, base);
  } catch {
    return undefined;
  }
}

/** As `resolve`, for the APIs that throw. */
export function mustResolve(url: unknown): URL {
  const resolved = resolve(url);
  if (!resolved) throw new DOMException(`'${url}' is not a valid URL.`, 'SyntaxError');
  return resolved;
}

export function withoutHash(url: URL | string): string {
  return String(url).split('#')[0]!;
}

export function timed<T>(kind: 'html' | 'css' | 'js', url: string, rewrite: () => T): T {
  const began = performance.now();
  const result = rewrite();
  send({ type: 'rewrote', kind, url, ms: performance.now() - began });
  return result;
}
