import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { messageOf } from '../errors.js';
import type { Logger } from './log.js';

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => void | Promise<void>;

/** Answers an upgrade with a plain HTTP response, and closes. */
export function refuseUpgrade(
  socket: Duplex,
  status: number,
  text: string,
  headers: Record<string, string> = {},
): void {
  const all = {
    'Content-Type': 'text/plain; charset=utf-8',
    ...headers,
    'Content-Length': Buffer.byteLength(text),
    Connection: 'close',
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${text}`, () =>
    socket.destroy(),
  );
}

/** How long a closing server waits for a peer to take its last bytes. */
const GOODBYE_MS = 500;

export function isWebSocket(request: IncomingMessage): boolean {
  return request.headers.upgrade?.toLowerCase() === 'websocket';
}

/** Routes WebSocket upgrades, which Fastify does not see. */
export class Upgrades {
  readonly #routes: { matches(path: string): boolean; handle: UpgradeHandler }[] = [];
  /** The upgraded sockets that are open. */
  readonly sockets = new Set<Duplex>();

  constructor(
    private readonly basePath: string,
    private readonly log: Logger,
    private readonly rewriteUrl = (url: string) => url,
    private readonly isSiteHost: (request: IncomingMessage) => boolean = () => false,
  ) {}

  /** `matches` gets the path behind `basePath`, with no first slash and no query: `wisp/`. */
  add(matches: (path: string) => boolean, handle: UpgradeHandler): void {
    this.#routes.push({ matches, handle });
  }

  /** False if the upgrade is not ours; the socket is then untouched. */
  dispatch(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const url = this.rewriteUrl(request.url ?? '');
    const [path = ''] = url.split('?', 1);
    if (isWebSocket(request) && this.isSiteHost(request)) {
      socket.on('error', () => socket.destroy());
      refuseUpgrade(socket, 404, 'A site host has no WebSocket.\n');
      return true;
    }
    if (!isWebSocket(request) || !path.startsWith(this.basePath)) return false;
    const route = this.#routes.find(({ matches }) => matches(path.slice(this.basePath.length)));
    if (!route) return false;
    request.url = url;

    // Node takes its own error listener off an upgraded socket, and a reset would end the process.
    socket.on('error', () => socket.destroy());
    this.sockets.add(socket);
    socket.once('close', () => this.sockets.delete(socket));
    (async () => route.handle(request, socket, head))().catch((error: unknown) => {
      this.log.debug('An upgrade failed', { error: messageOf(error) });
      socket.destroy();
    });
    return true;
  }

  async close(): Promise<void> {
    const closing = [...this.sockets].map((socket) => {
      const timer = setTimeout(() => socket.destroy(), GOODBYE_MS);
      socket.end();
      return new Promise((resolve) => socket.once('close', resolve)).then(() => clearTimeout(timer));
    });
    await Promise.all(closing);
  }
}
